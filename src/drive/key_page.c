/* SECURITY PROTOCOL OUT: the Set Data Encryption page (SSC-4 8.5.3.2). */
#include "security.h"

enum { AT_SCOPE = 4, AT_FLAGS, AT_ENCRYPTION, AT_DECRYPTION, AT_ALGORITHM, AT_KEY_FORMAT };
enum { AT_KAD_FORMAT = 10, AT_KEY_LENGTH = 18, AT_KEY = 20 };
enum { RAW_AS_USUAL, RAW_RESERVED, RAW_ALLOWED, RAW_FORBIDDEN };

static bool needs_key(const struct key_set *keys)
{
    return keys->encryption == ENCRYPTION_ON || keys->decryption >= DECRYPTION_ON;
}

static bool refuse(struct task *task, size_t byte, unsigned bit, const char *reason)
{
    task_explain(task, "%s", reason);
    return task_bad_parameter(task, byte, bit);
}

static bool read_flags(struct task *task, struct key_set *keys)
{
    uint8_t flags = task->out[AT_FLAGS];
    unsigned raw = flags >> 4 & 0x03;
    keys->mode_check = flags >> 6;
    keys->notes.raw_forbidden = raw != RAW_ALLOWED;
    keys->ends_at_unload = get_bit(flags, 2);
    keys->ends_at_preemption = get_bit(flags, 1);
    keys->ends_at_release = get_bit(flags, 0);
    keys->reservation = task_reservation_history(task);

    if (raw == RAW_RESERVED)
        return task_bad_parameter(task, AT_FLAGS, 5);
    if (get_bit(flags, 3))
        return refuse(task, AT_FLAGS, 3, "the drive takes no supplemental keys");
    if (keys->ends_at_unload && drive_of(task)->view.state != DRIVE_LOADED)
        return refuse(task, AT_FLAGS, 2, "clear-on-unload needs a loaded cartridge");
    if ((keys->ends_at_preemption || keys->ends_at_release) && !keys->reservation.held)
        return refuse(task, AT_FLAGS, keys->ends_at_preemption, "this host holds no reservation");
    return true;
}

/* Algorithm index 0 is accepted as well as 1. stenc 1 sends 0 unless it is told otherwise, and
 * IBM's drives accept that. */
static bool read_modes(struct task *task, struct key_set *keys)
{
    const uint8_t *page = task->out;
    if (page[AT_ENCRYPTION] > ENCRYPTION_ON)
        return task_bad_parameter(task, AT_ENCRYPTION, WHOLE_BYTE);
    if (page[AT_DECRYPTION] > DECRYPTION_MIXED)
        return task_bad_parameter(task, AT_DECRYPTION, WHOLE_BYTE);
    keys->encryption = page[AT_ENCRYPTION];
    keys->decryption = page[AT_DECRYPTION];
    keys->algorithm = keys->encryption || keys->decryption ? ALGORITHM_INDEX : 0;
    if (keys->algorithm && page[AT_ALGORITHM] > ALGORITHM_INDEX)
        return refuse(task, AT_ALGORITHM, WHOLE_BYTE, "the only algorithm has index 1");
    if (page[AT_KEY_FORMAT] != 0)
        return refuse(task, AT_KEY_FORMAT, WHOLE_BYTE, "the key must be plain");
    keys->notes.kad_format = page[AT_KAD_FORMAT];
    return page[AT_KAD_FORMAT] <= 2 || task_bad_parameter(task, AT_KAD_FORMAT, WHOLE_BYTE);
}

/* Reads the key-associated data (KAD) descriptors. Their flags are ignored, since stenc 1 leaves
 * them uninitialised. */
static bool read_descriptors(struct task *task, size_t at, size_t end, struct key_metadata *notes)
{
    static const size_t longest[] = {UNAUTHENTICATED_KAD_MAX, AUTHENTICATED_KAD_MAX};
    for (unsigned lowest = UNAUTHENTICATED_KAD; at < end;) {
        const uint8_t *descriptor = task->out + at;
        if (end - at < KAD_HEADER)
            return refuse(task, 2, WHOLE_BYTE, "the page ends within a descriptor");
        size_t size = get_be16(descriptor + 2);
        if (descriptor[0] < lowest || descriptor[0] > AUTHENTICATED_KAD)
            return refuse(task, at, WHOLE_BYTE,
                          "descriptors may be of type 0 and then 1, once each");
        if (size > longest[descriptor[0]] || size > end - at - KAD_HEADER)
            return refuse(task, at + 2, WHOLE_BYTE, "the descriptor is too long");
        memcpy(notes->kads + notes->kads_size, descriptor, KAD_HEADER + size);
        notes->kads[notes->kads_size + 1] = 0;
        notes->kads_size = (uint8_t)(notes->kads_size + KAD_HEADER + size);
        lowest = descriptor[0] + 1U;
        at += KAD_HEADER + size;
    }
    return true;
}

/* The key's length matters only if a mode needs a key. To turn encryption off, some hosts send no
 * key, and others a key of zeros. */
static bool read_key(struct task *task, size_t end, struct key_set *keys)
{
    size_t length = get_be16(task->out + AT_KEY_LENGTH);
    if (length > end - AT_KEY || (needs_key(keys) && length != CIPHER_KEY_SIZE))
        return refuse(task, AT_KEY_LENGTH, WHOLE_BYTE, "a key has 32 bytes");
    if (!read_descriptors(task, AT_KEY + length, end, &keys->notes))
        return false;
    /* The notes are stored only with blocks that the drive encrypts. */
    if (keys->encryption != ENCRYPTION_ON)
        keys->notes = (struct key_metadata){0};
    if (needs_key(keys))
        keys->cipher = cipher_create(task->out + AT_KEY);
    return true;
}

static bool check_reserved(struct task *task)
{
    if (task->out[AT_SCOPE] & 0x1e)
        return task_bad_parameter(task, AT_SCOPE, 4);
    for (size_t at = AT_KAD_FORMAT + 1; at < AT_KEY_LENGTH; at++)
        if (task->out[at])
            return task_bad_parameter(task, at, WHOLE_BYTE);
    return true;
}

static bool read_page(struct task *task, struct key_set *keys)
{
    const uint8_t *page = task->out;
    if (task->out_size < AT_KEY)
        return task_bad_length(task);
    size_t end = 4 + (size_t)get_be16(page + 2);
    if (get_be16(page) != SET_DATA_ENCRYPTION_PAGE)
        return task_bad_parameter(task, 0, WHOLE_BYTE);
    if (end < AT_KEY || end > task->out_size)
        return task_bad_parameter(task, 2, WHOLE_BYTE);
    if (page[AT_SCOPE] >> 5 > SCOPE_ALL)
        return task_bad_parameter(task, AT_SCOPE, 7);
    keys->scope = page[AT_SCOPE] >> 5;
    /* With SCOPE_PUBLIC the host goes back to the shared parameters, so the rest of the page is
     * ignored. */
    return keys->scope == SCOPE_PUBLIC || (check_reserved(task) && read_flags(task, keys) &&
                                           read_modes(task, keys) && read_key(task, end, keys));
}

void ssc_security_protocol_out(struct task *task)
{
    struct drive *drive = drive_of(task);
    struct key_set keys = {SCOPE_PUBLIC};
    if (task->cdb[1] != PROTOCOL_TAPE_ENCRYPTION) {
        task_bad_cdb(task, 1, WHOLE_BYTE);
    } else if (get_be16(task->cdb + 2) != SET_DATA_ENCRYPTION_PAGE) {
        task_bad_cdb(task, 2, WHOLE_BYTE);
    } else if (task->out_size > 0 && read_page(task, &keys)) {
        keys_install(task, keys);
        drive->host->follows_keys = true;
        drive->host->locked = get_bit(task->out[AT_SCOPE], 0);
        drive->host->locked_instance = keys_in_force(drive)->instance;
        task_note_state(task);
        drive_pin_hosts(drive);
    }
}
