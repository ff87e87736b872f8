/* The full feature phase. The thread that reads a command also runs it, which saves a wake-up on
 * every one. If the command has to wait, that thread first starts another to go on reading. The
 * watchdog does the same for a command that turns out to be slow. */
#include "internal.h"

#include <errno.h>

static bool handle_nop(struct session *session)
{
    const uint8_t *request = session->header;
    if (get_be32(request + AT_TASK_TAG) == NO_TAG) /* it answers our ping, or wants no answer */
        return true;
    struct pdu pdu = pdu_answering(request, PDU_NOP_IN, true);
    memcpy(pdu.header + AT_LUN, request + AT_LUN, 8);
    put_be32(pdu.header + AT_TRANSFER_TAG, NO_TAG);
    pdu.data = session->segment.data;
    pdu.size = MIN(segment_size(request), session->parameters.send_segment);
    return send_pdus(session, &pdu, 1);
}

/* The nexus, and with it any prevention, ends before the initiator gets the logout response. */
static bool handle_logout(struct session *session)
{
    enum { CLOSE_CONNECTION = 1 }; /* a logout reason */
    enum { NO_SUCH_CONNECTION = 1, RECOVERY_NOT_SUPPORTED = 2 };
    unsigned reason = session->header[1] & 0x7f;
    bool names_another = reason == CLOSE_CONNECTION &&
                         get_be16(session->header + AT_CONNECTION) != session->connection;
    struct pdu pdu = pdu_answering(session->header, PDU_LOGOUT_RESPONSE, true);
    if (reason > CLOSE_CONNECTION || names_another) {
        pdu.header[2] = names_another ? NO_SUCH_CONNECTION : RECOVERY_NOT_SUPPORTED;
        return send_pdus(session, &pdu, 1);
    }
    end_jobs(session);
    portal_release(session);
    send_pdus(session, &pdu, 1);
    return false;
}

enum order { IN_ORDER, OUT_OF_WINDOW, TOO_EARLY };

/* Checks a request's CmdSN, and advances ExpCmdSN (RFC 7143 4.2.2.1). A gap is an error, because
 * with one connection and no error recovery it could never be filled. */
static enum order take_cmd_sn(struct session *session)
{
    const uint8_t *request = session->header;
    uint32_t number = get_be32(request + AT_SEQUENCE);
    if (request[0] & IMMEDIATE)
        return IN_ORDER;
    if (number - session->expected_sn >= session->max_sn + 1 - session->expected_sn)
        return OUT_OF_WINDOW;
    if (number != session->expected_sn)
        return TOO_EARLY;
    session->expected_sn++;
    /* A SCSI command keeps its place in the window until it ends. */
    if ((request[0] & OPCODE_MASK) != PDU_COMMAND)
        session->max_sn++;
    return IN_ORDER;
}

static bool handle_request(struct session *session, bool *reading)
{
    unsigned opcode = session->header[0] & OPCODE_MASK;
    bool for_luns =
        opcode == PDU_COMMAND || opcode == PDU_TASK_MANAGEMENT || opcode == PDU_DATA_OUT;
    if (opcode == PDU_LOGIN || opcode >= PDU_NOP_IN || (for_luns && session->discovery)) {
        send_reject(session, REJECT_PROTOCOL_ERROR);
        return session_hang_up(session, "opcode 0x%02x doesn't belong in this session", opcode);
    }
    if (opcode == PDU_DATA_OUT)
        return handle_data_out(session, reading);
    if (opcode > PDU_LOGOUT)
        return receive_segment(session, NULL) && send_reject(session, REJECT_NOT_SUPPORTED);
    enum order order = take_cmd_sn(session);
    if (order == TOO_EARLY)
        return session_hang_up(session, "it skipped CmdSN %u", (unsigned)session->expected_sn);
    if (order == IN_ORDER && opcode == PDU_COMMAND)
        return handle_command(session, reading);
    if (!receive_segment(session, NULL))
        return false;
    if (order == OUT_OF_WINDOW)
        return true;
    if (opcode == PDU_NOP_OUT)
        return handle_nop(session);
    if (opcode == PDU_TEXT)
        return handle_text(session);
    if (opcode == PDU_LOGOUT)
        return handle_logout(session);
    if (!handle_task_management(session, reading))
        return false;
    run_jobs(session, reading); /* commands may have waited behind the barrier or an aborted one */
    return true;
}

static void read_requests(struct session *session)
{
    bool reading = true;
    while (reading && !session->cut && receive_header(session) && handle_request(session, &reading))
        continue;
    if (reading) {
        session_cut(session);
        end_jobs(session);
    }
}

static void *help(void *argument)
{
    struct session *session = argument;
    read_requests(session);
    pthread_mutex_lock(&session->lock);
    session->helpers--;
    pthread_cond_broadcast(&session->changed);
    pthread_mutex_unlock(&session->lock);
    return NULL;
}

void session_serve(struct session *session)
{
    session->help = help;
    read_requests(session);
}
