/* PDUs on the socket: framing, digests, and noticing a peer that has gone quiet. */
#include "internal.h"

#include <errno.h>
#include <isa-l/crc.h>
#include <poll.h>
#include <stdarg.h>
#include <unistd.h>

void session_cut(struct session *session)
{
    session->cut = true;
    shutdown(session->socket, SHUT_RDWR);
}

bool session_hang_up(struct session *session, const char *format, ...)
{
    char cause[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    log_line("iscsi: dropped %s%s%s: %s", session->peer, session->initiator[0] ? " " : "",
             session->initiator, cause);
    session_cut(session);
    return false;
}

static size_t padding(size_t size)
{
    return -size & 3;
}

static uint32_t extend_digest(uint32_t crc, const void *data, size_t size)
{
    return size ? crc32_iscsi((uint8_t *)data, (int)size, crc) : crc;
}

/* Unlike every other field, a digest has its low byte first. */
static void put_digest(uint8_t *at, uint32_t crc)
{
    put_be32(at, __builtin_bswap32(~crc));
}

static bool ping(struct session *session)
{
    struct pdu pdu = {{PDU_NOP_IN, FINAL}};
    put_be32(pdu.header + AT_TASK_TAG, NO_TAG);
    put_be32(pdu.header + AT_TRANSFER_TAG, 0);
    return send_pdus(session, &pdu, 1);
}

/* Receives at least one byte, or returns 0 if the connection is over. After login, the socket's
 * receive timeout drives the keep-alive: the first timeout sends a NOP-In if a normal session is
 * between PDUs, and the second drops the session. */
static size_t receive_some(struct session *session, uint8_t *data, size_t size, bool between_pdus)
{
    for (bool pinged = false;; pinged = true) {
        if (!session->logged_in && poll(&(struct pollfd){session->socket, POLLIN, 0}, 1,
                                        clock_timeout(session->deadline)) == 0)
            return session_hang_up(session, "its login took more than %u ms",
                                   session->portal->settings->login_ms);
        ssize_t got = TEMP_FAILURE_RETRY(recv(session->socket, data, size, 0));
        if (got > 0)
            return (size_t)got;
        if (got == 0 || errno != EAGAIN)
            return between_pdus
                       ? 0
                       : session_hang_up(session, "the connection ended in the middle of a PDU");
        if (pinged && !between_pdus)
            return session_hang_up(session, "a PDU stalled half-way");
        if (pinged)
            return session_hang_up(session, session->discovery ? "an idle discovery session"
                                                               : "no answer to a NOP-In");
        if (between_pdus && !session->discovery && !ping(session))
            return 0;
    }
}

/* Small reads come from a buffer, so that a short command takes one system call. */
static bool receive(struct session *session, uint8_t *data, size_t size, bool starts_pdu)
{
    for (size_t done = 0, got; done < size; done += got) {
        size_t left = size - done;
        if (session->ahead_at == session->ahead_end && left >= sizeof session->ahead) {
            got = receive_some(session, data + done, left, false);
        } else {
            if (session->ahead_at == session->ahead_end) {
                session->ahead_at = 0;
                session->ahead_end = receive_some(session, session->ahead, sizeof session->ahead,
                                                  starts_pdu && done == 0);
            }
            got = MIN(left, session->ahead_end - session->ahead_at);
            memcpy(data + done, session->ahead + session->ahead_at, got);
            session->ahead_at += got;
        }
        if (got == 0)
            return false;
    }
    return true;
}

static bool check_digest(struct session *session, uint32_t crc, const char *which)
{
    uint8_t expected[DIGEST_SIZE];
    uint8_t sent[DIGEST_SIZE];
    put_digest(expected, crc);
    return receive(session, sent, sizeof sent, false) &&
           (memcmp(sent, expected, sizeof sent) == 0 ||
            session_hang_up(session, "wrong %s digest", which));
}

bool receive_header(struct session *session)
{
    uint8_t *header = session->header;
    /* The AHS, which is ignored: no command has a CDB that needs one. */
    uint8_t additional[4 * UINT8_MAX];
    if (!receive(session, header, BHS_SIZE, true))
        return false;
    unsigned opcode = header[0] & OPCODE_MASK;
    size_t additional_size = 4 * (size_t)header[4];
    size_t limit = session->logged_in ? SEGMENT_MAX : LOGIN_SEGMENT;
    if (!session->logged_in && opcode != PDU_LOGIN)
        return session_hang_up(
            session, "it sent opcode 0x%02x before logging in; is it an iSCSI initiator?", opcode);
    if (additional_size > 0 && opcode != PDU_COMMAND)
        return session_hang_up(session, "opcode 0x%02x has no additional header", opcode);
    if (!receive(session, additional, additional_size, false))
        return false;
    if (session->logged_in && session->parameters.header_digest &&
        !check_digest(
            session,
            extend_digest(extend_digest(UINT32_MAX, header, BHS_SIZE), additional, additional_size),
            "header"))
        return false;
    return segment_size(header) <= limit ||
           session_hang_up(session, "a data segment of %zu bytes, where the limit is %zu",
                           segment_size(header), limit);
}

bool receive_segment(struct session *session, uint8_t *data)
{
    size_t size = segment_size(session->header);
    uint8_t pad[3];
    if (!data)
        data = buffer_reserve(&session->segment, size);
    if (!receive(session, data, size, false) || !receive(session, pad, padding(size), false))
        return false;
    return size == 0 || !session->logged_in || !session->parameters.data_digest ||
           check_digest(session,
                        extend_digest(extend_digest(UINT32_MAX, data, size), pad, padding(size)),
                        "data");
}

struct pdu pdu_answering(const uint8_t *request, enum pdu_opcode opcode, bool has_status)
{
    struct pdu pdu = {{(uint8_t)opcode, FINAL}, .has_status = has_status};
    memcpy(pdu.header + AT_TASK_TAG, request + AT_TASK_TAG, 4);
    return pdu;
}

/* Fills in a PDU's length, sequence numbers and digests. Returns how many of `parts` it uses. */
static int finish_pdu(struct session *session, struct pdu *pdu, struct iovec parts[3])
{
    bool header_digest = session->logged_in && session->parameters.header_digest;
    bool data_digest = session->logged_in && session->parameters.data_digest && pdu->size > 0;
    size_t pad = padding(pdu->size);
    put_be24(pdu->header + AT_LENGTH, pdu->size);
    if (pdu->has_status || pdu->header[0] != PDU_DATA_IN)
        put_be32(pdu->header + AT_SEQUENCE, session->stat_sn);
    session->stat_sn += pdu->has_status;
    put_be32(pdu->header + AT_SEQUENCE + 4, session->expected_sn);
    put_be32(pdu->header + AT_SEQUENCE + 8, session->max_sn);
    if (header_digest)
        put_digest(pdu->header + BHS_SIZE, extend_digest(UINT32_MAX, pdu->header, BHS_SIZE));
    if (data_digest)
        put_digest(
            pdu->trailer + pad,
            extend_digest(extend_digest(UINT32_MAX, pdu->data, pdu->size), pdu->trailer, pad));
    parts[0] = (struct iovec){pdu->header, BHS_SIZE + (header_digest ? DIGEST_SIZE : 0U)};
    parts[1] = (struct iovec){(void *)pdu->data, pdu->size};
    parts[2] = (struct iovec){pdu->trailer, pad + (data_digest ? DIGEST_SIZE : 0U)};
    return 1 + (pdu->size > 0) + (parts[2].iov_len > 0);
}

bool send_pdus(struct session *session, struct pdu *pdus, size_t count)
{
    struct iovec parts[3 * PDUS_AT_ONCE];
    int used = 0;
    pthread_mutex_lock(&session->send_lock);
    for (size_t i = 0; i < count; i++)
        used += finish_pdu(session, &pdus[i], parts + used);
    bool sent = send_all(session->socket, parts, used);
    if (!sent && errno == EAGAIN)
        session_hang_up(session, "it has stopped reading");
    else if (!sent)
        session_cut(session);
    pthread_mutex_unlock(&session->send_lock);
    return sent;
}

bool send_reject(struct session *session, uint8_t reason)
{
    struct pdu pdu = {{PDU_REJECT, FINAL, reason}, session->header, BHS_SIZE, true};
    put_be32(pdu.header + AT_TASK_TAG, NO_TAG);
    return send_pdus(session, &pdu, 1);
}
