/* SECURITY PROTOCOL IN: what a drive says of its encryption (SPC-4 7.7.1, SSC-4 8.5.2). */
#include "security.h"

static bool supported_in_pages(struct task *task);

static bool supported_out_pages(struct task *task)
{
    reply_add_be(&task->reply, 2, SET_DATA_ENCRYPTION_PAGE);
    return true;
}

static bool capabilities(struct task *task)
{
    enum { HAS_MAC = 0x20, TELLS_ENCRYPTED_BLOCKS = 0x10, DECRYPTS = 0x08, ENCRYPTS = 0x02 };
    enum { MAKES_NONCES = 0x10, TAKES_KAD_FORMAT = 0x08, REPORTS_ENCRYPTED_VOLUME = 0x04 };
    enum {
        KADS_ALLOWED = 0xc0,
        EXTERNAL_MODE = 0x20,
        RAW_READS_ON_REQUEST = 0x08,
        RECORDS_MODE = 1
    };
    enum { AES_256_GCM = 0x00010014, HEADER_REST = 16 };
    const struct drive *drive = drive_of(task);
    bool valid = volume_can_be_encrypted(drive);
    uint8_t algorithm[24] = {ALGORITHM_INDEX, 0, 0, sizeof algorithm - 4};
    algorithm[4] = bit_if(valid, 7) | HAS_MAC | TELLS_ENCRYPTED_BLOCKS | DECRYPTS | ENCRYPTS;
    algorithm[5] = MAKES_NONCES | TAKES_KAD_FORMAT | REPORTS_ENCRYPTED_VOLUME;
    if (drive->view.state == DRIVE_LOADED) /* AVFCLP: valid at the current position? */
        algorithm[5] |= valid ? 0x80 : 0x40;
    put_be16(algorithm + 6, UNAUTHENTICATED_KAD_MAX);
    put_be16(algorithm + 8, AUTHENTICATED_KAD_MAX);
    put_be16(algorithm + 10, CIPHER_KEY_SIZE);
    algorithm[12] = KADS_ALLOWED | EXTERNAL_MODE | RAW_READS_ON_REQUEST | RECORDS_MODE;
    put_be32(algorithm + 20, AES_256_GCM);
    reply_add(&task->reply, (uint8_t[HEADER_REST]){0}, HEADER_REST);
    reply_add(&task->reply, algorithm, sizeof algorithm);
    return true;
}

static bool key_formats(struct task *task)
{
    reply_add_be(&task->reply, 1, 0); /* plain */
    return true;
}

static bool management(struct task *task)
{
    enum { LOCK = 0x01, ALL_THREE_CLEARINGS = 0x07, ALL_THREE_SCOPES = 0x07 };
    reply_add(&task->reply, (uint8_t[12]){LOCK, ALL_THREE_CLEARINGS, 0, ALL_THREE_SCOPES}, 12);
    return true;
}

static bool status(struct task *task)
{
    enum { SET_BY_HOSTS = 0x10 };
    struct drive *drive = drive_of(task);
    const struct key_set *keys = keys_in_force(drive);
    unsigned own_scope = keys->owner == drive->host->generation ? keys->scope : SCOPE_PUBLIC;
    uint8_t data[20] = {(uint8_t)(own_scope << 5 | keys->scope), (uint8_t)keys->encryption,
                        (uint8_t)keys->decryption, keys->algorithm};
    put_be32(data + 4, keys->instance);
    data[8] = (uint8_t)(SET_BY_HOSTS | keys->mode_check << 1 | keys->notes.raw_forbidden) |
              bit_if(drive_tape(drive) && tape_holds_encrypted(drive->tape), 3);
    data[9] = keys->notes.kad_format;
    reply_add(&task->reply, data, sizeof data);
    reply_add(&task->reply, keys->notes.kads, keys->notes.kads_size);
    return true;
}

/* The Next Block Encryption Status page. Its COMPRESSION STATUS stays 0, "can't tell", because
 * stenc 1 reports any other value as an unknown result. */
static bool next_block(struct task *task)
{
    enum { UNKNOWN = 1, NOT_A_BLOCK, PLAIN, READABLE = 5, UNREADABLE };
    struct drive *drive = drive_of(task);
    const struct key_set *keys = keys_in_force(drive);
    struct reading reading = {.cipher = keys->decryption >= DECRYPTION_ON ? keys->cipher : NULL};
    if (!drive_ready(task))
        return false;

    enum found found = tape_examine(drive->tape, drive->partition, &drive->at, &reading);
    uint8_t data[4] = {found == FOUND_BLOCK ? PLAIN : NOT_A_BLOCK};
    if (found == FOUND_DAMAGE)
        data[0] = UNKNOWN;
    if (reading.encrypted) {
        data[0] = found == FOUND_BLOCK ? READABLE : UNREADABLE;
        data[1] = ALGORITHM_INDEX;
        data[2] = bit_if(reading.external, 1) | bit_if(reading.notes.raw_forbidden, 0);
        data[3] = reading.notes.kad_format;
    }
    reply_add_be(&task->reply, 8, drive->at.object);
    reply_add(&task->reply, data, sizeof data);
    reply_add(&task->reply, reading.notes.kads, reading.notes.kads_size);
    return true;
}

static const struct {
    uint16_t code;
    bool (*build)(struct task *task);
} pages[] = {
    {0x0000, supported_in_pages}, {0x0001, supported_out_pages}, {0x0010, capabilities},
    {0x0011, key_formats},        {0x0012, management},          {0x0020, status},
    {0x0021, next_block},
};

static bool supported_in_pages(struct task *task)
{
    FOR_EACH (page, pages)
        reply_add_be(&task->reply, 2, page->code);
    return true;
}

static void encryption_page(struct task *task, uint16_t code)
{
    drive_of(task)->host->follows_keys = true;
    task_note_state(task);
    FOR_EACH (page, pages) {
        if (page->code == code) {
            reply_add_be(&task->reply, 4, (uint32_t)code << 16);
            if (page->build(task))
                reply_patch(&task->reply, 2, 2, task->reply.length - 4);
            return;
        }
    }
    task_bad_cdb(task, 2, WHOLE_BYTE);
}

void ssc_security_protocol_in(struct task *task)
{
    enum { PROTOCOL_LIST, CERTIFICATE };
    static const uint8_t protocols[] = {[7] = 2, PROTOCOL_INFORMATION, PROTOCOL_TAPE_ENCRYPTION};
    uint16_t code = get_be16(task->cdb + 2);
    if (task->cdb[1] == PROTOCOL_TAPE_ENCRYPTION)
        encryption_page(task, code);
    else if (task->cdb[1] != PROTOCOL_INFORMATION)
        task_bad_cdb(task, 1, WHOLE_BYTE);
    else if (code == PROTOCOL_LIST)
        reply_add(&task->reply, protocols, sizeof protocols);
    else if (code == CERTIFICATE)
        reply_add_be(&task->reply, 4, 0); /* there is none */
    else
        task_bad_cdb(task, 2, WHOLE_BYTE);
}
