/* Text requests after the login, of which SendTargets is the main one (RFC 7143 11.10). */
#include "internal.h"

#include <netinet/in.h>

#include <stdarg.h>
#include <strings.h>

static void send_targets(struct session *session, const char *which, struct answers *answers)
{
    const char *name = session->portal->settings->name;
    if (strcmp(which, "All") != 0 && strcasecmp(which, name) != 0 &&
        (which[0] || session->discovery))
        return;
    /* Report the address that this initiator connected to, since the portal may listen on all. */
    union {
        struct sockaddr_storage any;
        struct sockaddr_in inet; /* IPv6 has its port in the same place */
    } address = {0};
    char text[ADVERTISE_SIZE];
    struct error checked;
    getsockname(session->socket, (struct sockaddr *)&address, &(socklen_t){sizeof address});
    address_format(&address.any, text);
    const char *advertise = session->portal->settings->advertise;
    if (advertise[0])
        advertised_format(advertise, ntohs(address.inet.sin_port), text, &checked);
    text_answer(answers, "TargetName", "%s", name);
    text_answer(answers, "TargetAddress", "%s,1", text);
}

bool handle_text(struct session *session)
{
    const uint8_t *request = session->header;
    struct answers answers = {.size = 0};
    char *key;
    char *value;
    if (!text_collect(session))
        return false;
    for (size_t at = 0; !(request[1] & CONTINUE) && text_next(session, &at, &key, &value);) {
        if (!value)
            return session_hang_up(session, "a text key without a value");
        if (strcmp(key, "SendTargets") == 0) {
            send_targets(session, value, &answers);
        } else if (strcmp(key, "MaxRecvDataSegmentLength") == 0) {
            struct parameters changed = session->parameters;
            parameters_negotiate(&changed, key, value, &answers);
            pthread_mutex_lock(&session->lock);
            session->parameters.send_segment = changed.send_segment;
            pthread_mutex_unlock(&session->lock);
        } else { /* the others can be negotiated only at login */
            bool known = parameters_negotiate(&(struct parameters){0}, key, value,
                                              &(struct answers){.size = 0});
            text_answer(&answers, key, "%s", known ? "Reject" : "NotUnderstood");
        }
    }
    if (answers.overflowed || answers.size > session->parameters.send_segment)
        return session_hang_up(session, "too many keys in a text request");
    bool final = (request[1] & (FINAL | CONTINUE)) == FINAL;
    struct pdu pdu = pdu_answering(request, PDU_TEXT_RESPONSE, true);
    pdu.header[1] = final ? FINAL : 0;
    put_be32(pdu.header + AT_TRANSFER_TAG, final ? NO_TAG : 1);
    pdu.data = answers.data;
    pdu.size = answers.size;
    return send_pdus(session, &pdu, 1);
}
