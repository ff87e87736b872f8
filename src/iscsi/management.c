/* Task management requests (RFC 7143 11.5, 11.6). */
#include "internal.h"

enum function {
    ABORT_TASK = 1,
    ABORT_TASK_SET,
    CLEAR_ACA,
    CLEAR_TASK_SET,
    LOGICAL_UNIT_RESET,
    TARGET_WARM_RESET,
    TARGET_COLD_RESET,
    TASK_REASSIGN,
};
enum response {
    COMPLETE,
    NO_SUCH_TASK,
    NO_SUCH_LUN,
    REASSIGNMENT_NOT_SUPPORTED = 4,
    NOT_SUPPORTED
};

static enum response perform(struct session *session, enum function function)
{
    struct target *target = session->portal->target;
    unsigned lun = lun_of(session->header);
    if (function >= ABORT_TASK && function <= LOGICAL_UNIT_RESET && lun >= target_lun_count(target))
        return NO_SUCH_LUN;
    switch (function) {
    case ABORT_TASK:
        return cancel_jobs(session, lun, get_be32(session->header + AT_TRANSFER_TAG))
                   ? COMPLETE
                   : NO_SUCH_TASK;
    case ABORT_TASK_SET:
    case CLEAR_TASK_SET:
    case LOGICAL_UNIT_RESET:
        cancel_jobs(session, lun, ANY_TAG);
        if (function == CLEAR_TASK_SET)
            target_clear_tasks(session->nexus, lun);
        if (function == LOGICAL_UNIT_RESET)
            target_reset(target, RESET_LUN, lun, session->nexus, false);
        return COMPLETE;
    case TARGET_WARM_RESET:
    case TARGET_COLD_RESET:
        cancel_jobs(session, ALL_LUNS, ANY_TAG);
        target_reset(target, function == TARGET_COLD_RESET ? RESET_POWER : RESET_HARD, 0,
                     session->nexus, false);
        return COMPLETE;
    default:
        return function == TASK_REASSIGN ? REASSIGNMENT_NOT_SUPPORTED : NOT_SUPPORTED;
    }
}

bool handle_task_management(struct session *session)
{
    enum function function = session->header[1] & 0x7f;
    struct pdu pdu = pdu_answering(session->header, PDU_TASK_MANAGEMENT_RESPONSE, true);
    pdu.header[2] = (uint8_t)perform(session, function);
    bool sent = send_pdus(session, &pdu, 1);
    if (function == TARGET_COLD_RESET)
        portal_disconnect_all(session->portal);
    return sent;
}
