/* The login phase (RFC 7143 6.3, 11.12, 11.13). */
#include "internal.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

enum stage { STAGE_SECURITY, STAGE_OPERATIONAL, STAGE_FULL_FEATURE = 3 };
enum { TRANSIT = 0x80, AT_ISID = 8, AT_HANDLE = 14, AT_STATUS = 36 };
enum login_status {
    LOGIN_OK = 0,
    LOGIN_INITIATOR_ERROR = 0x0200,
    LOGIN_AUTHENTICATION_FAILED = 0x0201,
    LOGIN_FORBIDDEN = 0x0202,
    LOGIN_NOT_FOUND = 0x0203,
    LOGIN_UNSUPPORTED_VERSION = 0x0205,
    LOGIN_TOO_MANY_CONNECTIONS = 0x0206,
    LOGIN_MISSING_PARAMETER = 0x0207,
    LOGIN_UNSUPPORTED_SESSION_TYPE = 0x0209,
    LOGIN_NO_SUCH_SESSION = 0x020a,
    LOGIN_OUT_OF_RESOURCES = 0x0302,
};

struct login {
    struct session *session;
    enum stage stage;
    bool begun, introduced, declared, uses_chap, target_named;
    const char *methods, *first_burst; /* AuthMethod and FirstBurstLength in this request */
    struct chap_exchange chap;
    struct answers answers;
};

static bool respond(struct login *login, uint8_t flags, enum login_status status)
{
    struct session *session = login->session;
    struct pdu pdu = pdu_answering(session->header, PDU_LOGIN_RESPONSE, true);
    pdu.header[1] = flags;
    memcpy(pdu.header + AT_ISID, session->header + AT_ISID, 8);
    if (session->handle)
        put_be16(pdu.header + AT_HANDLE, session->handle);
    put_be16(pdu.header + AT_STATUS, status);
    pdu.data = login->answers.data;
    pdu.size = status == LOGIN_OK ? login->answers.size : 0;
    login->answers.size = 0;
    return send_pdus(session, &pdu, 1);
}

static bool refuse(struct login *login, enum login_status status, const char *cause)
{
    respond(login, 0, status);
    return session_hang_up(login->session, "login refused: %s", cause);
}

/* Accepts any name that is safe to print, because real initiators bend the rules for iSCSI
 * names. */
static bool name_initiator(struct login *login, const char *name)
{
    struct session *session = login->session;
    struct error error;
    if (login->introduced)
        return strcasecmp(name, session->initiator) == 0 ||
               refuse(login, LOGIN_INITIATOR_ERROR, "it changed its name");
    if (!host_name_check(name, &error) || strlen(name) >= ISCSI_NAME_SIZE || strchr(name, ','))
        return refuse(login, LOGIN_INITIATOR_ERROR,
                      "its InitiatorName is empty, too long, or has odd characters");
    TEXT_COPY(session->initiator, name);
    for (char *at = session->initiator; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return true;
}

static bool set_session_type(struct login *login, const char *type)
{
    bool discovery = strcmp(type, "Discovery") == 0;
    if ((!discovery && strcmp(type, "Normal") != 0) ||
        (login->introduced && discovery != login->session->discovery))
        return refuse(login, LOGIN_UNSUPPORTED_SESSION_TYPE,
                      "an unknown SessionType, or a change of it");
    login->session->discovery = discovery;
    return true;
}

static bool take_key(struct login *login, const char *key, const char *value)
{
    struct session *session = login->session;
    if (!value)
        return refuse(login, LOGIN_INITIATOR_ERROR, "a key without a value");
    if (strcmp(key, "InitiatorName") == 0)
        return name_initiator(login, value);
    if (strcmp(key, "SessionType") == 0)
        return set_session_type(login, value);
    if (strcmp(key, "TargetName") == 0) {
        login->target_named = true;
        return strcasecmp(value, session->portal->settings->name) == 0 ||
               refuse(login, LOGIN_NOT_FOUND, "it names another target; see iscsi.name");
    }
    if (strcmp(key, "AuthMethod") == 0)
        login->methods = value;
    else if (strcmp(key, "FirstBurstLength") == 0)
        login->first_burst = value;
    else if (strcmp(key, "InitiatorAlias") != 0 && !chap_take_key(&login->chap, key, value) &&
             !parameters_negotiate(&session->parameters, key, value, &login->answers))
        text_answer(&login->answers, key, "NotUnderstood");
    return true;
}

/* RFC 7143 6.3.1: with a TSIH, a login replaces the session's connection, or adds one. */
static bool check_handle(struct login *login)
{
    struct session *session = login->session;
    session->handle = get_be16(session->header + AT_HANDLE);
    session->connection = get_be16(session->header + AT_CONNECTION);
    if (!session->handle)
        return true;
    int existing = portal_connection_of(session->portal, session->host, session->handle);
    if (existing < 0)
        return refuse(login, LOGIN_NO_SUCH_SESSION, "it names a session that doesn't exist");
    return existing == session->connection ||
           refuse(login, LOGIN_TOO_MANY_CONNECTIONS, "a session has only one connection");
}

/* Checks the first request, which must name an allowed initiator and, except in discovery, the
 * target. */
static bool check_introduction(struct login *login)
{
    struct session *session = login->session;
    const struct names *allow = &session->portal->settings->allow;
    bool allowed = allow->count == 0;
    for (unsigned i = 0; i < allow->count; i++)
        allowed |= strcasecmp(allow->list[i], session->initiator) == 0;
    if (!session->initiator[0] || (!session->discovery && !login->target_named))
        return refuse(login, LOGIN_MISSING_PARAMETER, "no InitiatorName, or no TargetName");
    if (!allowed)
        return refuse(login, LOGIN_FORBIDDEN, "it is not in iscsi.allow");
    TEXT_APPEND(session->host, "%s,i,0x%012" PRIx64, session->initiator,
                get_be(session->header + AT_ISID, 6));
    if (!check_handle(login))
        return false;
    if (!session->discovery)
        text_answer(&login->answers, "TargetPortalGroupTag", "1");
    login->introduced = true;
    return true;
}

/* Discovery shows only the target's name, so it needs no secret. */
static bool must_authenticate(const struct login *login)
{
    const struct session *session = login->session;
    return login->uses_chap || (session->portal->settings->chap.user[0] && !session->discovery);
}

static bool authenticate(struct login *login)
{
    const struct chap *chap = &login->session->portal->settings->chap;
    const char *methods = login->methods;
    login->methods = NULL;
    if (methods) {
        login->uses_chap |= chap->user[0] && text_list_has(methods, "CHAP");
        if (!login->uses_chap && (must_authenticate(login) || !text_list_has(methods, "None")))
            return refuse(login, LOGIN_AUTHENTICATION_FAILED,
                          chap->user[0]
                              ? "CHAP is required"
                              : "it insists on authentication, and iscsi.chap_user is not set");
        text_answer(&login->answers, "AuthMethod", "%s", login->uses_chap ? "CHAP" : "None");
    }
    const char *problem = chap_step(&login->chap, login->uses_chap ? chap : NULL, &login->answers);
    if (!problem && must_authenticate(login) && !login->chap.passed &&
        (!login->uses_chap || login->stage != STAGE_SECURITY))
        problem = "CHAP is required";
    return !problem || refuse(login, LOGIN_AUTHENTICATION_FAILED, problem);
}

static bool check_header(struct login *login)
{
    struct session *session = login->session;
    const uint8_t *request = session->header;
    enum stage current = request[1] >> 2 & 3;
    enum stage next = request[1] & 3;
    if (!login->begun) {
        login->begun = true;
        login->stage = current;
        session->expected_sn = get_be32(request + AT_SEQUENCE);
        session->max_sn = session->expected_sn + WINDOW - 1;
        session->stat_sn = get_be32(request + AT_SEQUENCE + 4);
    }
    if (request[3] != 0)
        return refuse(login, LOGIN_UNSUPPORTED_VERSION, "it needs a later version of iSCSI");
    bool bad_transit =
        (request[1] & TRANSIT) && ((request[1] & CONTINUE) || next <= current || next == 2);
    return (current == login->stage && current <= STAGE_OPERATIONAL && !bad_transit) ||
           refuse(login, LOGIN_INITIATOR_ERROR, "its stages are out of order");
}

static bool handle_request(struct login *login)
{
    struct session *session = login->session;
    uint8_t flags = session->header[1];
    uint8_t staying = (uint8_t)(login->stage << 2);
    char *key;
    char *value;
    if (flags & CONTINUE)
        return respond(login, staying, LOGIN_OK);
    for (size_t at = 0; text_next(session, &at, &key, &value);)
        if (!take_key(login, key, value))
            return false;
    if (login->first_burst) /* last, since MaxBurstLength bounds it */
        parameters_negotiate(&session->parameters, "FirstBurstLength", login->first_burst,
                             &login->answers);
    login->first_burst = NULL;
    if ((!login->introduced && !check_introduction(login)) || !authenticate(login))
        return false;
    if (login->stage == STAGE_OPERATIONAL && !login->declared) {
        text_answer(&login->answers, "MaxRecvDataSegmentLength", "%zu", SEGMENT_MAX);
        login->declared = true;
    }
    if (login->answers.overflowed)
        return refuse(login, LOGIN_INITIATOR_ERROR, "too many keys");
    if (!(flags & TRANSIT) || (must_authenticate(login) && !login->chap.passed))
        return respond(login, staying, LOGIN_OK);
    struct error error;
    login->stage = flags & 3;
    if (login->stage == STAGE_FULL_FEATURE && !portal_admit(session, &error))
        return refuse(login, LOGIN_OUT_OF_RESOURCES, error.text);
    return respond(login, TRANSIT | staying | (uint8_t)login->stage, LOGIN_OK);
}

bool session_log_in(struct session *session)
{
    struct login login = {.session = session};
    session->parameters = parameters_default;
    session->deadline = clock_ms() + session->portal->settings->login_ms;
    do {
        if (!receive_header(session) || !receive_segment(session, NULL) || !check_header(&login) ||
            !text_collect(session) || !handle_request(&login))
            return false;
        if (clock_ms() > session->deadline && login.stage != STAGE_FULL_FEATURE)
            return session_hang_up(session, "its login took more than %u ms",
                                   session->portal->settings->login_ms);
    } while (login.stage != STAGE_FULL_FEATURE);
    session->logged_in = true;
    return true;
}
