/* A whole library in this process, with three hosts and no network. */
#ifndef VSMC_TESTS_RIG_H
#define VSMC_TESTS_RIG_H

#include "vsmc/daemon.h"

#include <jansson.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

enum host { A, B, C, HOST_COUNT };
enum { CHANGER = 0, DRIVE_0 = 1, DRIVE_1 = 2 }; /* LUNs */

struct rig {
    char dir[256];
    struct config *config;
    struct daemon *daemon;
    struct nexus *hosts[HOST_COUNT]; /* named a, b and c, with no unit attention pending */
    struct buffer in;
    struct error error; /* of the last operator's request, or failed start */
    json_t *answer;     /* of the last operator's request */
};

/* cmocka's setup and teardown. The library is not started yet. */
int rig_setup(void **state);
int rig_teardown(void **state);
#define RIG_TEST(function) cmocka_unit_test_setup_teardown(function, rig_setup, rig_teardown)

/* Starts the library, after stopping it if it runs. `settings` is a settings file's text. */
bool rig_try_start(struct rig *rig, const char *settings);
struct rig *rig_start(void **state, const char *settings);
/* The same in an empty directory. */
struct rig *rig_start_anew(void **state, const char *settings);
void rig_stop(struct rig *rig);

/* Attaches one more host of `vsmc run`. Returns NULL if there is no room. */
struct nexus *rig_attach(struct rig *rig, const char *format, ...) PRINTF(2, 3);
/* The host's programs end, more hosts than the table holds come and go, and the host returns. */
void rig_idle(struct rig *rig, enum host host);

struct result {
    uint8_t status;
    struct sense sense;
    const uint8_t *data; /* valid until the next command */
    size_t size;
};

#define CDB(...) ((const uint8_t[CDB_MAX]){__VA_ARGS__})
#define BE16(n) (uint8_t)((n) >> 8), (uint8_t)(n)
#define BE24(n) (uint8_t)((n) >> 16), BE16(n)
#define BE32(n) (uint8_t)((n) >> 24), BE24(n)

struct result send_cdb(struct rig *rig, enum host host, unsigned lun, const uint8_t *cdb);
struct result send_data(struct rig *rig, enum host host, unsigned lun, const uint8_t *cdb,
                        const void *out, size_t size);
/* Takes every unit attention that any host has on any LUN. */
void clear_attentions(struct rig *rig);

/* "GOOD", "CONFLICT", or the sense as "5/53/02". Valid until the next call. */
const char *outcome_of(struct result result);
#define expect(result, outcome) assert_string_equal(outcome_of(result), outcome)

/* An operator's request, such as "door open" or "drive-dirty 0 --fail-cleaning=true". */
enum outcome operate(struct rig *rig, const char *format, ...) PRINTF(2, 3);
/* `vsmc status --json` without the command counts, to compare before and after. The caller frees
 * it. */
char *snapshot(struct rig *rig);

#endif
