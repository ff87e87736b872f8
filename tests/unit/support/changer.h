/* The changer's commands, and checks on what they did, for tests that use the rig. */
#ifndef VSMC_TESTS_CHANGER_H
#define VSMC_TESTS_CHANGER_H

#include "rig.h"

#include <semaphore.h>

/* The generic profile's addresses, counted as the operator counts. */
#define ROBOT 1
#define SLOT(n) (1023 + (n))
#define MAILSLOT(n) (255 + (n))
#define DRIVE(n) (16 + (n))
#define CLEANER_SLOT SLOT(24)

enum { ALLOW = 0x00, PREVENT = 0x01, PREEMPT = 0x80 }; /* PREVENT ALLOW's byte 4 */
enum { VOLTAG = 0x10, CURDATA = 0x02, DVCID = 0x01 };  /* READ ELEMENT STATUS's bytes 1 and 6 */
enum { FULL = 0x01, IMPEXP = 0x02, EXCEPT = 0x04, ACCESS = 0x08, IN_AND_OUT = 0x30 };
enum { MVPRV = 1, LCKD = 2, LCKIE = 4 }; /* for select_locks() */

struct result send_ready(struct rig *rig, enum host host, unsigned lun);
struct result send_prevent(struct rig *rig, enum host host, unsigned lun, uint8_t field);
struct result send_move(struct rig *rig, enum host host, unsigned from, unsigned to);
struct result send_exchange(struct rig *rig, enum host host, unsigned from, unsigned first,
                            unsigned second);
struct result send_unload(struct rig *rig, enum host host, unsigned lun);
struct result send_open_close(struct rig *rig, enum host host, unsigned address, bool open);
struct result send_persistent(struct rig *rig, enum host host, unsigned lun, uint8_t action,
                              uint8_t type, uint64_t key, uint64_t action_key);
/* MODE SELECT(6) of one page to the changer. */
struct result select_page(struct rig *rig, enum host host, const uint8_t *page, size_t size,
                          bool save);
struct result select_locks(struct rig *rig, enum host host, unsigned locks, bool save);
struct result select_auto_clean(struct rig *rig, enum host host, bool on, bool save);

/* Host C asks for these, so it must have no unit attention pending. Each result is valid until the
 * next command. An empty element's label is "". */
const uint8_t *element_descriptor(struct rig *rig, unsigned address);
const char *element_label(struct rig *rig, unsigned address);
bool alert_is_set(struct rig *rig, unsigned lun, unsigned flag);
/* Takes a host's unit attentions and lists them, as "28/00 2A/01". */
const char *take_attentions(struct rig *rig, enum host host, unsigned lun);
/* A part of `vsmc status --json`, such as "drives.0.state", as JSON without its quotes. */
const char *status_at(struct rig *rig, const char *path);

/* Moves the library's own clock on. From the first call, real time no longer moves it. */
void pass_time(struct rig *rig, uint64_t ms);

/* A command that has to wait, in a thread of its own. */
struct waiter {
    struct task task;
    pthread_t thread;
    sem_t waiting;
};
/* Returns once the command is about to wait. */
void waiter_start(struct waiter *waiter, struct rig *rig, enum host host, unsigned lun,
                  const uint8_t *cdb);
struct result waiter_finish(struct waiter *waiter);

#define expect_good(result) expect(result, "GOOD")
#define expect_done(outcome) assert_int_equal(outcome, DONE)
#define expect_status(rig, path, json) assert_string_equal(status_at(rig, path), json)
#define expect_label(rig, address, label) assert_string_equal(element_label(rig, address), label)
#define expect_bytes(at, ...)                                                                      \
    assert_memory_equal(at, ((const uint8_t[]){__VA_ARGS__}),                                      \
                        sizeof((const uint8_t[]){__VA_ARGS__}))
#define expect_attentions(rig, lun, a, b, c)                                                       \
    do {                                                                                           \
        assert_string_equal(take_attentions(rig, A, lun), a);                                      \
        assert_string_equal(take_attentions(rig, B, lun), b);                                      \
        assert_string_equal(take_attentions(rig, C, lun), c);                                      \
    } while (0)

/* Runs `check`, after which the library must be as it was. */
#define unchanged_by(rig, check)                                                                   \
    do {                                                                                           \
        AUTO_FREE char *before = snapshot(rig);                                                    \
        check;                                                                                     \
        AUTO_FREE char *after = snapshot(rig);                                                     \
        assert_string_equal(before, after);                                                        \
    } while (0)
#define expect_refused(rig, result, outcome) unchanged_by(rig, expect(result, outcome))
/* The operator's request must end in `outcome`, with `words` in its message. */
#define expect_denied(rig, request, outcome, words)                                                \
    unchanged_by(rig, assert_int_equal(operate(rig, request), outcome);                            \
                 assert_non_null(strstr((rig)->error.text, words)))
/* The sense must point at that byte of the CDB, or of the parameter list. */
#define expect_pointer(rig, command, outcome, in_cdb, byte)                                        \
    unchanged_by(rig, struct result pointed = (command); expect(pointed, outcome);                 \
                 assert_int_equal(pointed.sense.specific[0] & 0xc0, (in_cdb) ? 0xc0 : 0x80);       \
                 assert_int_equal(get_be16(pointed.sense.specific + 1), byte))
#define expect_bad_cdb(rig, command, byte) expect_pointer(rig, command, "5/24/00", true, byte)
#define expect_bad_parameter(rig, command, byte)                                                   \
    expect_pointer(rig, command, "5/26/00", false, byte)

#endif
