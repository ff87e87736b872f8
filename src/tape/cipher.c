/* Sealing and opening one block, with GnuTLS's AES-256-GCM. */
#include "vsmc/cipher.h"

#include "vsmc/bytes.h"
#include "vsmc/scsi.h"

#include <gnutls/crypto.h>
#include <nettle/hmac.h>
#include <nettle/memops.h>
#include <stdlib.h>

/* Offsets in the envelope. The bytes from AT_SIZE up to the content are GCM's additional
 * authenticated data. */
enum { AT_NONCE = 0, AT_TAG = 12, AT_CHECK = 28, AT_SIZE = 36, AT_PACKED = 40, AT_RAW_FORBIDDEN };
enum { AT_KAD_FORMAT = 42, AT_KADS_SIZE, CHECK_SIZE = AT_SIZE - AT_CHECK };

enum { NONCE_SIZE = AT_TAG - AT_NONCE, TAG_SIZE = AT_CHECK - AT_TAG };

struct cipher {
    gnutls_cipher_hd_t gcm;
    struct hmac_sha256_ctx check;
};

/* With these sizes GnuTLS fails only for want of memory, or if it has shut itself down. Going on
 * could store a block that isn't encrypted. */
static void require(int result)
{
    if (result >= 0)
        return;
    log_line("AES-GCM failed: %s", gnutls_strerror(result));
    _Exit(FAILED);
}

struct cipher *cipher_create(const uint8_t key[CIPHER_KEY_SIZE])
{
    struct cipher *cipher = xcalloc(1, sizeof *cipher);
    require(gnutls_cipher_init(&cipher->gcm, GNUTLS_CIPHER_AES_256_GCM,
                               &(gnutls_datum_t){(uint8_t *)key, CIPHER_KEY_SIZE}, NULL));
    hmac_sha256_set_key(&cipher->check, CIPHER_KEY_SIZE, key);
    return cipher;
}

void cipher_destroy(struct cipher *cipher)
{
    if (!cipher)
        return;
    gnutls_cipher_deinit(cipher->gcm);
    explicit_bzero(cipher, sizeof *cipher);
    free(cipher);
}

/* The key check value, an HMAC of the nonce. GCM alone can't tell a wrong key from an altered
 * block, and a host must get different sense for the two. */
static void check_value(struct cipher *cipher, const uint8_t *sealed, uint8_t out[CHECK_SIZE])
{
    hmac_sha256_update(&cipher->check, NONCE_SIZE, sealed + AT_NONCE);
    hmac_sha256_digest(&cipher->check, CHECK_SIZE, out);
}

/* Gives GCM the nonce and the authenticated part of the envelope. Returns the content's offset. */
static size_t begin(struct cipher *cipher, const uint8_t *sealed)
{
    size_t content_at = ENVELOPE_MIN + (size_t)sealed[AT_KADS_SIZE];
    gnutls_cipher_set_iv(cipher->gcm, (uint8_t *)sealed + AT_NONCE, NONCE_SIZE);
    require(gnutls_cipher_add_auth(cipher->gcm, sealed + AT_SIZE, content_at - AT_SIZE));
    return content_at;
}

size_t cipher_seal(struct cipher *cipher, const struct envelope *envelope, const uint8_t *content,
                   size_t size, uint8_t *sealed)
{
    const struct key_metadata *notes = &envelope->notes;
    random_bytes(sealed + AT_NONCE, NONCE_SIZE);
    check_value(cipher, sealed, sealed + AT_CHECK);
    put_be32(sealed + AT_SIZE, envelope->block_size);
    sealed[AT_PACKED] = envelope->packed;
    sealed[AT_RAW_FORBIDDEN] = notes->raw_forbidden;
    sealed[AT_KAD_FORMAT] = notes->kad_format;
    sealed[AT_KADS_SIZE] = notes->kads_size;
    memcpy(sealed + ENVELOPE_MIN, notes->kads, notes->kads_size);

    size_t content_at = begin(cipher, sealed);
    require(gnutls_cipher_encrypt2(cipher->gcm, content, size, sealed + content_at, size));
    require(gnutls_cipher_tag(cipher->gcm, sealed + AT_TAG, TAG_SIZE));
    return content_at + size;
}

bool envelope_decode(const uint8_t *sealed, size_t size, struct envelope *envelope)
{
    if (size <= ENVELOPE_MIN || sealed[AT_KADS_SIZE] > KADS_MAX ||
        size <= ENVELOPE_MIN + (size_t)sealed[AT_KADS_SIZE] || sealed[AT_PACKED] > 1 ||
        sealed[AT_RAW_FORBIDDEN] > 1)
        return false;
    *envelope = (struct envelope){
        {sealed[AT_RAW_FORBIDDEN], sealed[AT_KAD_FORMAT], sealed[AT_KADS_SIZE]},
        get_be32(sealed + AT_SIZE),
        sealed[AT_PACKED],
    };
    memcpy(envelope->notes.kads, sealed + ENVELOPE_MIN, envelope->notes.kads_size);
    size_t content = size - envelope_size(envelope);
    return envelope->block_size <= BLOCK_MAX &&
           (envelope->packed ? content < envelope->block_size : content == envelope->block_size);
}

bool cipher_key_matches(struct cipher *cipher, const uint8_t *sealed)
{
    uint8_t check[CHECK_SIZE];
    check_value(cipher, sealed, check);
    return memeql_sec(check, sealed + AT_CHECK, CHECK_SIZE);
}

bool cipher_open(struct cipher *cipher, const uint8_t *sealed, size_t size, uint8_t *content)
{
    uint8_t tag[TAG_SIZE];
    size_t content_at = begin(cipher, sealed);
    size -= content_at;
    require(gnutls_cipher_decrypt2(cipher->gcm, sealed + content_at, size, content, size));
    require(gnutls_cipher_tag(cipher->gcm, tag, sizeof tag));
    return memeql_sec(tag, sealed + AT_TAG, sizeof tag);
}
