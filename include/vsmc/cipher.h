/*
 * An encrypted block, as it is stored and as a raw read returns it: an envelope, and then the block
 * under AES-256-GCM. docs/formats.md describes it.
 */
#ifndef VSMC_CIPHER_H
#define VSMC_CIPHER_H

#include "vsmc/base.h"

#define CIPHER_KEY_SIZE 32
#define UNAUTHENTICATED_KAD_MAX 32
#define AUTHENTICATED_KAD_MAX 60
#define KADS_MAX (4 + UNAUTHENTICATED_KAD_MAX + 4 + AUTHENTICATED_KAD_MAX)
#define ENVELOPE_MIN 44
#define ENVELOPE_MAX (ENVELOPE_MIN + KADS_MAX)

/* A key, ready for use by one thread at a time. It exists in memory only. */
struct cipher;
struct cipher *cipher_create(const uint8_t key[CIPHER_KEY_SIZE]);
/* Wipes the key from memory and frees it. `cipher` may be NULL. */
void cipher_destroy(struct cipher *cipher);

/* What a host gives with its key, to be kept with each block. */
struct key_metadata {
    bool raw_forbidden;
    uint8_t kad_format, kads_size;
    uint8_t kads[KADS_MAX]; /* key-associated data descriptors, as in SSC-4's pages */
};

struct envelope {
    struct key_metadata notes;
    uint32_t block_size; /* as the host wrote it */
    bool packed;         /* it was compressed before it was encrypted */
};

static inline size_t envelope_size(const struct envelope *envelope)
{
    return ENVELOPE_MIN + (size_t)envelope->notes.kads_size;
}

/* Writes the envelope and the encrypted content to `sealed`, which needs room for `size` +
 * ENVELOPE_MAX bytes. Returns how many it wrote. */
size_t cipher_seal(struct cipher *cipher, const struct envelope *envelope, const uint8_t *content,
                   size_t size, uint8_t *sealed);
/* Parses a sealed block's envelope, and returns false if it is malformed. `size` is that of the
 * whole sealed block, but at most ENVELOPE_MAX bytes are read. */
bool envelope_decode(const uint8_t *sealed, size_t size, struct envelope *envelope);
/* Whether the block was sealed with this key. It must have passed envelope_decode(). */
bool cipher_key_matches(struct cipher *cipher, const uint8_t *sealed);
/* Decrypts a block that has passed envelope_decode(), and returns whether it is authentic. To
 * decrypt in place, point `content` exactly at the encrypted content in `sealed`. */
bool cipher_open(struct cipher *cipher, const uint8_t *sealed, size_t size, uint8_t *content);

#endif
