#include "initiator.h"

#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>

enum { PATIENCE_MS = 120000 }; /* only keeps a failure short */

void initiator_require(bool condition, const char *format, ...)
{
    if (condition)
        return;
    va_list arguments;
    va_start(arguments, format);
    fflush(stdout);
    fputs("FAILED: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    _Exit(1);
}

void initiator_login(struct initiator *initiator)
{
    AUTO_FREE char *name = xprintf(INITIATOR_PREFIX "%s", initiator->host);
    AUTO_FREE char *with_lun = xprintf("%s/0", initiator->url);
    struct iscsi_context *iscsi = initiator->iscsi = iscsi_create_context(name);
    signal(SIGPIPE, SIG_IGN);
    struct iscsi_url *url = iscsi_parse_full_url(iscsi, with_lun);
    initiator_require(url, "%s", iscsi_get_error(iscsi));
    iscsi_set_targetname(iscsi, url->target);
    iscsi_set_session_type(iscsi, ISCSI_SESSION_NORMAL);
    iscsi_set_isid_random(iscsi, 1, 0);
    iscsi_set_noautoreconnect(iscsi, 1);
    iscsi_set_header_digest(iscsi, initiator->header_digest ? ISCSI_HEADER_DIGEST_CRC32C
                                                            : ISCSI_HEADER_DIGEST_NONE);
    iscsi_set_immediate_data(iscsi, initiator->no_immediate_data ? ISCSI_IMMEDIATE_DATA_NO
                                                                 : ISCSI_IMMEDIATE_DATA_YES);
    iscsi_set_initial_r2t(iscsi,
                          initiator->initial_r2t ? ISCSI_INITIAL_R2T_YES : ISCSI_INITIAL_R2T_NO);
    bool in = iscsi_connect_sync(iscsi, url->portal) == 0 && iscsi_login_sync(iscsi) == 0;
    initiator_require(in, "%s can't log in: %s", name, iscsi_get_error(iscsi));
    iscsi_destroy_url(url);
}

void initiator_logout(struct initiator *initiator)
{
    bool out = iscsi_logout_sync(initiator->iscsi) == 0;
    initiator_require(out, "%s can't log out: %s", initiator->host,
                      iscsi_get_error(initiator->iscsi));
    initiator_vanish(initiator);
}

void initiator_vanish(struct initiator *initiator)
{
    iscsi_destroy_context(initiator->iscsi);
    initiator->iscsi = NULL;
}

/* Returns false once the connection has ended. */
static bool serve_once(struct initiator *initiator)
{
    struct pollfd watched = {iscsi_get_fd(initiator->iscsi),
                             (short)iscsi_which_events(initiator->iscsi), 0};
    initiator_require(poll(&watched, 1, PATIENCE_MS) > 0, "%s gets no answer", initiator->host);
    return iscsi_service(initiator->iscsi, watched.revents) == 0;
}

static void command_ended(struct iscsi_context *iscsi, int status, void *unused, void *context)
{
    struct exchange *exchange = context;
    struct scsi_task *task = exchange->task;
    (void)iscsi;
    (void)unused;
    if (status == SCSI_STATUS_CHECK_CONDITION)
        TEXT_APPEND(exchange->outcome, "%X/%02X/%02X", task->sense.key, task->sense.ascq >> 8,
                    task->sense.ascq & 0xff);
    else if (status == SCSI_STATUS_RESERVATION_CONFLICT)
        TEXT_COPY(exchange->outcome, "CONFLICT");
    else
        TEXT_COPY(exchange->outcome, status > UINT8_MAX ? "LOST" : status_name((uint8_t)status));
    exchange->residual = task->residual_status == SCSI_RESIDUAL_OVERFLOW ? -(long)task->residual
                                                                         : (long)task->residual;
    exchange->done = true;
}

void initiator_start(struct initiator *initiator, struct exchange *exchange, unsigned lun,
                     const uint8_t *cdb, enum direction direction, void *data, size_t size)
{
    static const int directions[] = {
        [DATA_NONE] = SCSI_XFER_NONE, [DATA_IN] = SCSI_XFER_READ, [DATA_OUT] = SCSI_XFER_WRITE};
    struct scsi_task *task =
        scsi_create_task((int)cdb_length(cdb[0]), (uint8_t *)cdb, directions[direction], (int)size);
    *exchange = (struct exchange){.task = task};
    if (direction == DATA_IN)
        scsi_task_add_data_in_buffer(task, (int)size, data);
    if (direction == DATA_OUT)
        scsi_task_add_data_out_buffer(task, (int)size, data);
    bool queued = iscsi_scsi_command_async(initiator->iscsi, (int)lun, task, command_ended, NULL,
                                           exchange) == 0;
    initiator_require(queued, "%s: %s", initiator->host, iscsi_get_error(initiator->iscsi));
    while ((iscsi_which_events(initiator->iscsi) & POLLOUT) && serve_once(initiator))
        continue;
}

void initiator_finish(struct initiator *initiator, struct exchange *exchange)
{
    while (!exchange->done)
        if (!serve_once(initiator))
            iscsi_scsi_cancel_all_tasks(initiator->iscsi);
    scsi_free_scsi_task(exchange->task);
    exchange->task = NULL;
}

struct exchange initiator_transfer(struct initiator *initiator, unsigned lun, const uint8_t *cdb,
                                   enum direction direction, void *data, size_t size)
{
    struct exchange exchange;
    initiator_start(initiator, &exchange, lun, cdb, direction, data, size);
    initiator_finish(initiator, &exchange);
    return exchange;
}

struct exchange initiator_command(struct initiator *initiator, unsigned lun, const uint8_t *cdb)
{
    enum { ATTENTIONS_MAX = 20 };
    for (unsigned met = 0;; met++) {
        struct exchange exchange = initiator_transfer(initiator, lun, cdb, DATA_NONE, NULL, 0);
        if (!text_starts(exchange.outcome, "6/") || met == ATTENTIONS_MAX)
            return exchange;
    }
}

static void function_ended(struct iscsi_context *iscsi, int status, void *code, void *response)
{
    initiator_require(status == SCSI_STATUS_GOOD, "task management: %s", iscsi_get_error(iscsi));
    *(long *)response = *(uint32_t *)code;
}

unsigned initiator_manage(struct initiator *initiator, unsigned lun,
                          enum iscsi_task_mgmt_funcs function, const struct exchange *about)
{
    long response = -1;
    bool alive = iscsi_task_mgmt_async(
                     initiator->iscsi, (int)lun, function, about ? about->task->itt : UINT32_MAX,
                     about ? about->task->cmdsn : 0, function_ended, &response) == 0;
    while (alive && response < 0)
        alive = serve_once(initiator);
    initiator_require(response >= 0, "task management: %s", iscsi_get_error(initiator->iscsi));
    return (unsigned)response;
}

bool exchange_is(struct exchange exchange, const char *outcome)
{
    return strcmp(exchange.outcome, outcome) == 0;
}

void exchange_expect(struct exchange exchange, const char *outcome, const char *file, int line)
{
    initiator_require(exchange_is(exchange, outcome), "%s:%d: expected %s, got %s", file, line,
                      outcome, exchange.outcome);
}
