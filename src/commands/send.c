/* `vsmc send`: one SCSI command, for a test that must not depend on the client that it tests. */
#include "internal.h"

#include "vsmc/link.h"

#include <errno.h>
#include <stdlib.h>

static bool read_cdb(struct invocation *call, struct task *task)
{
    uint64_t lun;
    size_t size = 0;
    char text[8 * CDB_MAX] = "";
    bool fits = true;
    if (!parse_number(call_word(call, 0), UINT8_MAX, &lun))
        return FAIL_USAGE(&call->error, "\"%.20s\" is not a LUN: use 0 to 255", call_word(call, 0));
    for (size_t i = 1; call_word(call, i); i++)
        fits &= TEXT_APPEND(text, "%s ", call_word(call, i));
    AUTO_FREE uint8_t *cdb = hex_parse(text, &size, &call->error);
    if (!cdb) {
        error_prefix(&call->error, "the CDB");
        return false;
    }
    if (!fits || size == 0 || size != cdb_length(cdb[0]))
        return FAIL_USAGE(&call->error, "a CDB that starts with %02x has %zu bytes", cdb[0],
                          cdb_length(cdb[0]));
    task->lun = (unsigned)lun;
    memcpy(task->cdb, cdb, size);
    return true;
}

static bool report(FILE *out, const struct task *task, struct error *error)
{
    enum { BYTES_A_LINE = 16 };
    size_t size = reply_size(&task->reply);
    for (size_t i = 0; i < size; i++)
        fprintf(out, "%02x%c", task->reply.data[i],
                (i + 1) % BYTES_A_LINE == 0 || i + 1 == size ? '\n' : ' ');
    fflush(out);
    char words[160] = "";
    if (task->status == STATUS_CHECK_CONDITION)
        sense_describe(&task->sense, words, sizeof words);
    return task->status == STATUS_GOOD ||
           FAIL(error, "%s%s%s", status_name(task->status), words[0] ? " " : "", words);
}

static bool execute_over_the_socket(struct invocation *call, struct task *task)
{
    struct link_request request = {.kind = LINK_COMMAND, .lun = task->lun, .room = TRANSFER_MAX};
    struct link_request hello = {.flags = LINK_SCANNED, .argument = TRANSPORT_RUN};
    struct link_response response;
    memcpy(request.cdb, task->cdb, CDB_MAX);
    AUTO_FREE char *dir = call_state_dir(call);
    AUTO_CLOSE int fd = link_open(dir, call_host(call), hello, NULL, &call->error);
    if (fd < 0)
        return false;
    if (!link_send(fd, &request, &(struct iovec){(void *)task->out, task->out_size}, 1, -1) ||
        !link_receive(fd, &response, &(struct iovec){task->reply.data, TRANSFER_MAX}, 1))
        return FAIL(&call->error, "the library stopped before it had answered: %s",
                    strerror(errno));
    task->status = response.status;
    task->sense = sense_decode(response.sense);
    task->reply.limit = task->reply.length = response.size;
    return true;
}

bool run_send(struct invocation *call)
{
    struct task task = {.socket = &call->socket};
    if (!read_cdb(call, &task))
        return false;
    const char *hex = call_option(call, "data");
    AUTO_FREE uint8_t *out = hex ? hex_parse(hex, &task.out_size, &call->error) : NULL;
    if (hex && !out) {
        error_prefix(&call->error, "--data");
        return false;
    }

    AUTO_FREE uint8_t *in = xcalloc(TRANSFER_MAX, 1);
    task.out = out;
    task.reply = (struct reply){in, TRANSFER_MAX};
    return (call->daemon ? daemon_execute(call->daemon, call_host(call), &task, &call->error)
                         : execute_over_the_socket(call, &task)) &&
           report(call->out, &task, &call->error);
}
