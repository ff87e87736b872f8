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

static enum response check(const struct session *session, enum function function, unsigned lun)
{
    if (function >= ABORT_TASK && function <= LOGICAL_UNIT_RESET &&
        lun >= target_lun_count(session->portal->target))
        return NO_SUCH_LUN;
    if (function == TASK_REASSIGN)
        return REASSIGNMENT_NOT_SUPPORTED;
    return function < ABORT_TASK || function == CLEAR_ACA || function > TASK_REASSIGN
               ? NOT_SUPPORTED
               : COMPLETE;
}

static void act_on_target(struct session *session, enum function function, unsigned lun)
{
    struct target *target = session->portal->target;
    if (function == CLEAR_TASK_SET)
        target_clear_tasks(session->nexus, lun);
    else if (function == LOGICAL_UNIT_RESET)
        target_reset(target, RESET_LUN, lun, session->nexus, false);
    else if (function >= TARGET_WARM_RESET)
        target_reset(target, function == TARGET_COLD_RESET ? RESET_POWER : RESET_HARD, 0,
                     session->nexus, false);
}

/* Holds back later commands for the barrier's LUN. From here on another thread may take over the
 * reading, because an aborted command may be waiting for the disk and be slow to end. */
static void raise_barrier(struct session *session, struct barrier *barrier, bool *reading)
{
    pthread_mutex_lock(&session->lock);
    barrier->next = session->barriers;
    session->barriers = barrier;
    session_mark_busy(session, reading);
    pthread_mutex_unlock(&session->lock);
}

static void lower_barrier(struct session *session, const struct barrier *barrier,
                          const bool *reading)
{
    pthread_mutex_lock(&session->lock);
    session_clear_busy(session, reading);
    struct barrier **link = &session->barriers;
    while (*link != barrier)
        link = &(*link)->next;
    *link = barrier->next;
    pthread_cond_broadcast(&session->changed);
    pthread_mutex_unlock(&session->lock);
}

bool handle_task_management(struct session *session, bool *reading)
{
    enum function function = session->header[1] & 0x7f;
    unsigned lun = function >= TARGET_WARM_RESET ? ALL_LUNS : pdu_lun(session->header);
    uint64_t tag = function == ABORT_TASK ? get_be32(session->header + AT_TRANSFER_TAG) : ANY_TAG;
    struct pdu pdu = pdu_answering(session->header, PDU_TASK_MANAGEMENT_RESPONSE, true);

    enum response response = check(session, function, lun);
    if (response == COMPLETE && cancel_jobs(session, lun, tag) == 0 && function == ABORT_TASK)
        response = NO_SUCH_TASK;
    pdu.header[2] = (uint8_t)response;
    if (response != COMPLETE)
        return send_pdus(session, &pdu, 1);

    struct barrier barrier = {.lun = lun};
    raise_barrier(session, &barrier, reading);
    await_cancelled_jobs(session, lun, tag);
    act_on_target(session, function, lun);
    bool sent = send_pdus(session, &pdu, 1);
    if (function == TARGET_COLD_RESET)
        portal_disconnect_all(session->portal);
    lower_barrier(session, &barrier, reading);
    return sent;
}
