#include "changer.h"

#include "../../../src/changer/internal.h"

#include <stdlib.h>

struct result send_ready(struct rig *rig, enum host host, unsigned lun)
{
    return send_cdb(rig, host, lun, CDB(OP_TEST_UNIT_READY));
}

struct result send_prevent(struct rig *rig, enum host host, unsigned lun, uint8_t field)
{
    return send_cdb(rig, host, lun, CDB(OP_PREVENT_ALLOW_MEDIUM_REMOVAL, 0, 0, 0, field));
}

struct result send_move(struct rig *rig, enum host host, unsigned from, unsigned to)
{
    return send_cdb(rig, host, CHANGER, CDB(OP_MOVE_MEDIUM, 0, 0, 0, BE16(from), BE16(to)));
}

struct result send_exchange(struct rig *rig, enum host host, unsigned from, unsigned first,
                            unsigned second)
{
    return send_cdb(rig, host, CHANGER,
                    CDB(OP_EXCHANGE_MEDIUM, 0, 0, 0, BE16(from), BE16(first), BE16(second)));
}

struct result send_unload(struct rig *rig, enum host host, unsigned lun)
{
    return send_cdb(rig, host, lun, CDB(OP_LOAD_UNLOAD));
}

struct result send_open_close(struct rig *rig, enum host host, unsigned address, bool open)
{
    return send_cdb(rig, host, CHANGER,
                    CDB(OP_OPEN_CLOSE_IMPORT_EXPORT_ELEMENT, 0, BE16(address), !open));
}

struct result send_persistent(struct rig *rig, enum host host, unsigned lun, uint8_t action,
                              uint8_t type, uint64_t key, uint64_t action_key)
{
    uint8_t list[24] = {0};
    put_be64(list, key);
    put_be64(list + 8, action_key);
    return send_data(rig, host, lun, CDB(OP_PERSISTENT_RESERVE_OUT, action, type, 0, 0, BE32(24)),
                     list, sizeof list);
}

struct result select_page(struct rig *rig, enum host host, const uint8_t *page, size_t size,
                          bool save)
{
    uint8_t list[UINT8_MAX] = {0};
    memcpy(list + 4, page, size);
    return send_data(rig, host, CHANGER,
                     CDB(OP_MODE_SELECT_6, 0x10 | save, 0, 0, (uint8_t)(4 + size)), list, 4 + size);
}

struct result select_locks(struct rig *rig, enum host host, unsigned locks, bool save)
{
    uint8_t page[20] = {0x5f, 0x41, 0, 0x10, 0x01, 0x01, 0x04};
    page[4] |= bit_if(locks & MVPRV, 5);
    page[6] |= bit_if(locks & LCKIE, 1) | bit_if(locks & LCKD, 0);
    return select_page(rig, host, page, sizeof page, save);
}

struct result select_auto_clean(struct rig *rig, enum host host, bool on, bool save)
{
    uint8_t page[20] = {0x1f, 0x12, 0x0e, 0x03, 0, 0x0e, 0x0e, 0x0e, [13] = 0x0e, 0x0e, 0x0e};
    page[3] |= bit_if(on, 2);
    return select_page(rig, host, page, sizeof page, save);
}

const uint8_t *element_descriptor(struct rig *rig, unsigned address)
{
    struct result result =
        send_cdb(rig, C, CHANGER,
                 CDB(OP_READ_ELEMENT_STATUS, VOLTAG, BE16(address), BE16(1), CURDATA, BE24(255)));
    expect_good(result);
    assert_true(result.size >= 16 + 52);
    assert_int_equal(get_be16(result.data + 16), address);
    return result.data + 16;
}

const char *element_label(struct rig *rig, unsigned address)
{
    static char label[BARCODE_MAX + 1];
    memcpy(label, element_descriptor(rig, address) + 12, BARCODE_MAX);
    label[strcspn(label, " ")] = '\0';
    return label;
}

bool alert_is_set(struct rig *rig, unsigned lun, unsigned flag)
{
    struct result result = send_cdb(rig, C, lun, CDB(OP_LOG_SENSE, 0, 0x6e, 0, 0, 0, 0, BE16(999)));
    expect_good(result);
    assert_int_equal(result.size, 4 + 64 * 5);
    const uint8_t *parameter = result.data + 4 + (size_t)5 * (flag - 1);
    assert_int_equal(get_be16(parameter), flag);
    return parameter[4] & 1;
}

const char *take_attentions(struct rig *rig, enum host host, unsigned lun)
{
    static char list[256];
    for (list[0] = '\0';;) {
        const uint8_t *sense = send_cdb(rig, host, lun, CDB(OP_REQUEST_SENSE, 0, 0, 0, 18)).data;
        if (sense[2] != KEY_UNIT_ATTENTION)
            return list;
        assert_true(TEXT_APPEND(list, "%s%02X/%02X", list[0] ? " " : "", sense[12], sense[13]));
    }
}

const char *status_at(struct rig *rig, const char *path)
{
    static char text[1024];
    expect_done(operate(rig, "status"));
    json_t *json = rig->answer;
    char *rest = NULL;
    TEXT_COPY(text, path);
    for (char *key = strtok_r(text, ".", &rest); key; key = strtok_r(NULL, ".", &rest))
        json = json_is_array(json) ? json_array_get(json, strtoul(key, NULL, 10))
                                   : json_object_get(json, key);
    if (!json)
        fail_msg("the status has no %s", path);
    AUTO_FREE char *dump = json_dumps(json, JSON_ENCODE_ANY | JSON_COMPACT);
    text[0] = '\0';
    for (const char *at = dump; *at; at++)
        if (*at != '"')
            TEXT_APPEND(text, "%c", *at);
    return text;
}

void pass_time(struct rig *rig, uint64_t ms)
{
    const uint64_t year_ms = 365ULL * 24 * 3600 * 1000;
    const struct changer *changer = target_lun(daemon_target(rig->daemon), CHANGER)->device;
    struct library *library = chassis_lock(changer->chassis);
    bool running = library->now < clock_ms() + year_ms / 2;
    library_advance(library, library->now + ms + (running ? year_ms : 0));
    assert_true(chassis_finish(changer->chassis, NULL));
}

static void note_waiting(struct task *task)
{
    sem_post(&((struct waiter *)task)->waiting);
}

static void *run_waiter(void *argument)
{
    struct waiter *waiter = argument;
    target_execute(&waiter->task);
    sem_post(&waiter->waiting); /* if it never waited, the test fails and doesn't hang */
    return NULL;
}

void waiter_start(struct waiter *waiter, struct rig *rig, enum host host, unsigned lun,
                  const uint8_t *cdb)
{
    waiter->task = (struct task){.nexus = rig->hosts[host], .lun = lun, .will_block = note_waiting};
    memcpy(waiter->task.cdb, cdb, CDB_MAX);
    sem_init(&waiter->waiting, 0, 0);
    assert_true(thread_start(&waiter->thread, run_waiter, waiter));
    sem_wait(&waiter->waiting);
}

struct result waiter_finish(struct waiter *waiter)
{
    pthread_join(waiter->thread, NULL);
    sem_destroy(&waiter->waiting);
    return (struct result){waiter->task.status, waiter->task.sense};
}
