/* Sends a capture's commands, with retries. It refuses any opcode that could change the device. */
#include "internal.h"

#include <poll.h>

/* A command that fails for a transient reason is sent at least TRIES times, and then until the
 * port's patience_ms is used up. Unit attentions can queue up and need no pause, so the first
 * ATTENTIONS of them don't count as tries. */
enum { TRIES = 4, ATTENTIONS = 32, FIRST_PAUSE_MS = 10, LONGEST_PAUSE_MS = 1000 };

static bool only_reads(const uint8_t *cdb)
{
    static const uint8_t opcodes[] = {
        OP_INQUIRY,           OP_MODE_SENSE_6,        OP_MODE_SENSE_10, OP_LOG_SENSE,
        OP_READ_BLOCK_LIMITS, OP_READ_ELEMENT_STATUS, OP_MAINTENANCE_IN};
    return memchr(opcodes, cdb[0], sizeof opcodes) != NULL;
}

/* Decodes sense data in fixed or descriptor format. */
static struct sense sense_of(const struct port_answer *answer)
{
    const uint8_t *data = answer->sense;
    if (answer->status != STATUS_CHECK_CONDITION)
        return (struct sense){0};
    return (data[0] & 0x7e) == 0x72 ? (struct sense){data[1] & 0x0f, get_be16(data + 2)}
                                    : sense_decode(data);
}

/* A unit attention or a deferred error tells of an earlier event, and the command didn't run. */
static bool tells_of_an_event(const struct probe *probe)
{
    bool deferred = (probe->answer.sense[0] & 0x7d) == 0x71;
    return probe->answer.status == STATUS_CHECK_CONDITION &&
           (deferred || probe->sense.key == KEY_UNIT_ATTENTION);
}

static bool is_getting_ready(uint16_t code)
{
    enum {
        FORMAT_IN_PROGRESS = 0x0404,
        OPERATION_IN_PROGRESS = 0x0407,
        ACCESS_STATE_TRANSITION = 0x040a, /* the two before it are a long write and a self-test */
        NOT_SELF_CONFIGURED = 0x3e00,
    };
    return code == ASC_LOGICAL_UNIT_NOT_READY || code == ASC_BECOMING_READY ||
           code == FORMAT_IN_PROGRESS || code == NOT_SELF_CONFIGURED ||
           (code >= OPERATION_IN_PROGRESS && code <= ACCESS_STATE_TRANSITION);
}

static bool is_transient(const struct probe *probe)
{
    enum { STATUS_ACA_ACTIVE = 0x30 };
    uint8_t status = probe->answer.status;
    uint8_t key = probe->sense.key;
    if (status != STATUS_CHECK_CONDITION)
        return status == STATUS_BUSY || status == STATUS_TASK_SET_FULL ||
               status == STATUS_TASK_ABORTED || status == STATUS_ACA_ACTIVE;
    return tells_of_an_event(probe) || key == KEY_ABORTED_COMMAND || key == KEY_NO_SENSE ||
           (key == KEY_NOT_READY && is_getting_ready(probe->sense.code));
}

static bool is_unsupported(const struct sense *sense)
{
    return sense->key == KEY_ILLEGAL_REQUEST &&
           (sense->code == 0 || sense->code == ASC_INVALID_COMMAND_OPERATION_CODE ||
            sense->code == ASC_INVALID_FIELD_IN_CDB ||
            sense->code == ASC_INVALID_FIELD_IN_PARAMETER_LIST);
}

static void send_once(struct probe *probe, const uint8_t cdb[CDB_MAX], size_t room)
{
    probe->answer = (struct port_answer){0};
    memset(probe->data, 0, sizeof probe->data);
    probe->lost =
        !probe->port->ask(probe->port, cdb, probe->data, room, &probe->answer, probe->error);
    probe->sense = sense_of(&probe->answer);
    if (probe->answer.status == STATUS_CHECK_CONDITION)
        sense_describe(&probe->sense, probe->why, sizeof probe->why);
    else
        TEXT_COPY(probe->why, status_name(probe->answer.status));
    /* A device reports an event once to each host, so no other program here will learn of it. */
    if (probe->port->fd >= 0 &&
        (tells_of_an_event(probe) || probe->sense.key == KEY_RECOVERED_ERROR))
        replies_note(probe->replies, NOTE_WARNING,
                     "it reported %s, which this host's other programs now won't see", probe->why);
}

/* Returns false, without pausing, once the port's patience_ms is used up. */
static bool pause_for(struct probe *probe, unsigned ms)
{
    if (probe->waited_ms >= probe->port->patience_ms)
        return false;
    probe->waited_ms += ms;
    poll(NULL, 0, (int)ms);
    return true;
}

enum response probe_reject(struct probe *probe, const char *why)
{
    TEXT_COPY(probe->why, why);
    probe->size = 0;
    return UNANSWERED;
}

enum response probe_ask(struct probe *probe, const uint8_t cdb[CDB_MAX], size_t room)
{
    if (probe->lost || !only_reads(cdb))
        return probe_reject(probe, "the command wasn't sent");
    probe->size = 0;
    for (unsigned tries = 0, events = 0, pause_ms = FIRST_PAUSE_MS;;) {
        send_once(probe, cdb, room);
        if (probe->lost)
            return UNANSWERED;
        if (!is_transient(probe))
            break;
        if (tells_of_an_event(probe) && ++events <= ATTENTIONS)
            continue;
        tries++;
        if (!pause_for(probe, pause_ms) && tries >= TRIES)
            return UNANSWERED;
        pause_ms = MIN(2 * pause_ms, LONGEST_PAUSE_MS);
    }
    if (probe->answer.status == STATUS_GOOD || probe->sense.key == KEY_RECOVERED_ERROR) {
        probe->size = MIN(probe->answer.size, room);
        return ANSWERED;
    }
    if (!is_unsupported(&probe->sense))
        return UNANSWERED;
    probe->replies->refuses[cdb[0]] |= probe->sense.code == ASC_INVALID_COMMAND_OPERATION_CODE;
    return UNSUPPORTED;
}
