/* CHAP, one way and mutual (RFC 7143 12.1.3, RFC 1994). */
#include "internal.h"

#include <nettle/base64.h>
#include <nettle/memops.h>
#include <nettle/nettle-meta.h>
#include <stdlib.h>
#include <strings.h>

enum { BINARY_MAX = 1024, DIGEST_MAX = 32 };

bool chap_take_key(struct chap_exchange *exchange, const char *key, const char *value)
{
    static const char letters[] = "ANRIC";
    const char **fields[] = {&exchange->algorithms, &exchange->name, &exchange->response,
                             &exchange->their_identifier, &exchange->their_challenge};
    const char *letter =
        text_starts(key, "CHAP_") && strlen(key) == 6 ? strchr(letters, key[5]) : NULL;
    if (letter)
        *fields[letter - letters] = value;
    return letter != NULL;
}

/* Decodes a binary value, in base64 after "0b" or in hex after "0x". Returns its size, or 0 if it
 * is malformed. */
static size_t decode(const char *text, uint8_t out[BINARY_MAX])
{
    size_t length = strlen(text);
    size_t size = 0;
    if (strncasecmp(text, "0b", 2) == 0 && BASE64_DECODE_LENGTH(length - 2) <= BINARY_MAX) {
        struct base64_decode_ctx context;
        base64_decode_init(&context);
        return base64_decode_update(&context, &size, out, length - 2, text + 2) ? size : 0;
    }
    if (strncasecmp(text, "0x", 2) != 0 || length - 2 > 2 * (size_t)BINARY_MAX)
        return 0;
    memset(out, 0, BINARY_MAX);
    /* An odd number of digits implies a leading zero. */
    for (size_t digit = length % 2, i = 2; i < length; i++, digit++) {
        if (hex_digit(text[i]) < 0)
            return 0;
        out[digit / 2] = (uint8_t)(out[digit / 2] << 4 | hex_digit(text[i]));
        size = digit / 2 + 1;
    }
    return size;
}

static void answer_hex(struct answers *answers, const char *key, const uint8_t *data, size_t size)
{
    char hex[2 * DIGEST_MAX + 1] = "";
    for (size_t i = 0; i < size; i++)
        TEXT_APPEND(hex, "%02x", data[i]);
    text_answer(answers, key, "0x%s", hex);
}

static void respond(const struct nettle_hash *hash, uint8_t identifier, const char *secret,
                    const uint8_t *challenge, size_t size, uint8_t out[DIGEST_MAX])
{
    AUTO_FREE void *context = xcalloc(1, hash->context_size);
    hash->init(context);
    hash->update(context, 1, &identifier);
    hash->update(context, strlen(secret), (const uint8_t *)secret);
    hash->update(context, size, challenge);
    hash->digest(context, hash->digest_size, out);
}

static const char *challenge(struct chap_exchange *exchange, struct answers *answers)
{
    static const struct {
        const char *number;
        const struct nettle_hash *hash;
    } algorithms[] = {
        {"8", &nettle_sha3_256}, {"7", &nettle_sha256}, {"6", &nettle_sha1}, {"5", &nettle_md5}};
    FOR_EACH (row, algorithms) {
        if (!text_list_has(exchange->algorithms, row->number))
            continue;
        exchange->hash = row->hash;
        random_bytes(&exchange->identifier, 1);
        random_bytes(exchange->challenge, CHAP_CHALLENGE);
        text_answer(answers, "CHAP_A", "%s", row->number);
        text_answer(answers, "CHAP_I", "%u", exchange->identifier);
        answer_hex(answers, "CHAP_C", exchange->challenge, CHAP_CHALLENGE);
        return NULL;
    }
    return "it offers no known CHAP algorithm";
}

static const char *prove_ourselves(const struct chap_exchange *exchange, const struct chap *chap,
                                   struct answers *answers)
{
    uint8_t theirs[BINARY_MAX];
    uint8_t digest[DIGEST_MAX];
    uint64_t identifier;
    size_t size = exchange->their_challenge ? decode(exchange->their_challenge, theirs) : 0;
    if (!chap->mutual_user[0])
        return "it asks for mutual CHAP, and iscsi.mutual_user is not set";
    if (size == 0 || !exchange->their_identifier ||
        !parse_number(exchange->their_identifier, UINT8_MAX, &identifier))
        return "its CHAP challenge is malformed";
    if (size == CHAP_CHALLENGE && memcmp(theirs, exchange->challenge, size) == 0)
        return "it sent our own CHAP challenge back";
    respond(exchange->hash, (uint8_t)identifier, chap->mutual_secret, theirs, size, digest);
    text_answer(answers, "CHAP_N", "%s", chap->mutual_user);
    answer_hex(answers, "CHAP_R", digest, exchange->hash->digest_size);
    return NULL;
}

static const char *verify(struct chap_exchange *exchange, const struct chap *chap,
                          struct answers *answers)
{
    uint8_t sent[BINARY_MAX];
    uint8_t expected[DIGEST_MAX];
    size_t size = exchange->hash->digest_size;
    respond(exchange->hash, exchange->identifier, chap->secret, exchange->challenge, CHAP_CHALLENGE,
            expected);
    if (!exchange->name || !exchange->response || strcmp(exchange->name, chap->user) != 0 ||
        decode(exchange->response, sent) != size || !memeql_sec(sent, expected, size))
        return "wrong CHAP user or secret";
    const char *problem = exchange->their_identifier || exchange->their_challenge
                              ? prove_ourselves(exchange, chap, answers)
                              : NULL;
    exchange->passed = !problem;
    return problem;
}

const char *chap_step(struct chap_exchange *exchange, const struct chap *chap,
                      struct answers *answers)
{
    bool answered = exchange->name || exchange->response || exchange->their_identifier ||
                    exchange->their_challenge;
    const char *problem = NULL;
    if (chap && exchange->algorithms && !exchange->hash && !answered)
        problem = challenge(exchange, answers);
    else if (chap && answered && exchange->hash && !exchange->algorithms && !exchange->passed)
        problem = verify(exchange, chap, answers);
    else if (answered || exchange->algorithms)
        problem = "its CHAP keys came out of order";
    exchange->algorithms = exchange->name = exchange->response = NULL;
    exchange->their_identifier = exchange->their_challenge = NULL;
    return problem;
}
