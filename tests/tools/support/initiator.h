/* One host on an iSCSI target, through libiscsi. Whatever goes wrong ends the program, saying
 * what. */
#ifndef VSMC_TESTS_INITIATOR_H
#define VSMC_TESTS_INITIATOR_H

#include "vsmc/scsi.h"

#define scsi_status libiscsi_status /* both libraries have an enum of that name */
#include <iscsi/iscsi.h>
#include <iscsi/scsi-lowlevel.h>
#undef scsi_status

#define INITIATOR_PREFIX "iqn.2026-12.test.vsmc:"
#define CDB(...) ((const uint8_t[CDB_MAX]){__VA_ARGS__})
#define BE16(n) (uint8_t)((n) >> 8), (uint8_t)(n)
#define BE24(n) (uint8_t)((n) >> 16), BE16(n)

/* The caller fills in the first group. */
struct initiator {
    const char *url;  /* iscsi://[USER%SECRET@]ADDRESS:PORT/TARGET */
    const char *host; /* what follows INITIATOR_PREFIX */
    bool header_digest, no_immediate_data, initial_r2t;

    struct iscsi_context *iscsi;
};

struct exchange {
    bool done;
    char outcome[24]; /* "GOOD", "CONFLICT", "TASK ABORTED", "LOST", or a sense: "5/53/02" */
    long residual;    /* negative for an overflow */
    struct scsi_task *task;
};

void initiator_require(bool condition, const char *format, ...) PRINTF(2, 3);

/* Every login of one name has the same ISID, so it is the same nexus. */
void initiator_login(struct initiator *initiator);
void initiator_logout(struct initiator *initiator);
/* Closes the connection with no logout. */
void initiator_vanish(struct initiator *initiator);

/* Returns once the command is on the wire. `exchange` and `data` must last until it is done. */
void initiator_start(struct initiator *initiator, struct exchange *exchange, unsigned lun,
                     const uint8_t *cdb, enum direction direction, void *data, size_t size);
void initiator_finish(struct initiator *initiator, struct exchange *exchange);
struct exchange initiator_transfer(struct initiator *initiator, unsigned lun, const uint8_t *cdb,
                                   enum direction direction, void *data, size_t size);
/* A command with no data, repeated while it meets unit attentions. */
struct exchange initiator_command(struct initiator *initiator, unsigned lun, const uint8_t *cdb);
/* Returns the function's response code. `about` is for ABORT TASK, and otherwise NULL. */
unsigned initiator_manage(struct initiator *initiator, unsigned lun,
                          enum iscsi_task_mgmt_funcs function, const struct exchange *about);

bool exchange_is(struct exchange exchange, const char *outcome);
void exchange_expect(struct exchange exchange, const char *outcome, const char *file, int line);
#define expect(exchange, outcome) exchange_expect(exchange, outcome, __FILE__, __LINE__)

#endif
