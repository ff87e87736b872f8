/* PERSISTENT RESERVE IN (SPC-3 6.11). */
#include "internal.h"

#include <stdlib.h>

static void read_keys(struct reply *reply, const struct registrations *state)
{
    for (unsigned i = 0; i < state->count; i++)
        reply_add_be(reply, 8, state->list[i].key);
}

static void read_reservation(struct reply *reply, const struct registrations *state)
{
    if (!state->type)
        return;
    uint8_t descriptor[16] = {[13] = state->type};
    for (unsigned i = 0; i < state->count; i++)
        if (state->list[i].holder && !held_by_all(state->type))
            put_be64(descriptor, state->list[i].key);
    reply_add(reply, descriptor, sizeof descriptor);
}

/* Hosts are known by name on every transport, so every TransportID takes iSCSI's form, which holds
 * a name (SPC-3 7.5.4.6). */
static void add_transport_id(struct reply *reply, const struct registration *entry)
{
    enum { PROTOCOL_ISCSI = 0x05, WITH_ISID = 0x40, SHORTEST = 20 };
    char name[HOST_NAME_SIZE + 4] = {0};
    TEXT_COPY(name, entry->host);
    size_t size = MAX((strlen(name) + 4) & ~(size_t)3, SHORTEST);
    reply_add_be(reply, 4, 4 + size);
    reply_add_be(reply, 1, PROTOCOL_ISCSI | (entry->transport == TRANSPORT_ISCSI ? WITH_ISID : 0));
    reply_add_be(reply, 3, size);
    reply_add(reply, name, size);
}

static void read_full_status(struct reply *reply, const struct registrations *state)
{
    for (unsigned i = 0; i < state->count; i++) {
        const struct registration *entry = &state->list[i];
        uint8_t descriptor[20] = {0};
        put_be64(descriptor, entry->key);
        descriptor[12] = entry->holder;
        descriptor[13] = entry->holder ? state->type : 0;
        put_be16(descriptor + 18, entry->transport); /* RELATIVE TARGET PORT IDENTIFIER */
        reply_add(reply, descriptor, sizeof descriptor);
        add_transport_id(reply, entry);
    }
}

static void report_capabilities(struct reply *reply, const struct registrations *state)
{
    enum { CRH = 0x10, PTPL_C = 0x01, TMV = 0x80, ALL_SIX_TYPES = 0xea01 };
    uint8_t data[8] = {0, sizeof data, CRH | PTPL_C, (uint8_t)(TMV | state->aptpl)};
    put_be16(data + 4, ALL_SIX_TYPES);
    reply_add(reply, data, sizeof data);
}

void spc_persistent_in(struct task *task)
{
    static void (*const readers[])(struct reply *, const struct registrations *) = {
        [PRIN_READ_KEYS] = read_keys,
        [PRIN_READ_RESERVATION] = read_reservation,
        [PRIN_READ_FULL_STATUS] = read_full_status,
    };
    struct reply *reply = &task->reply;
    struct reservation_info info = target_reservations(task_target(task), task->lun);
    if (info.reserved_by >= 0) { /* SPC-2 5.5.1: even for the host that holds the RESERVE */
        task_explain(task, "a RESERVE is in force");
        task_conflict(task);
    } else if (task->command->action == PRIN_REPORT_CAPABILITIES) {
        report_capabilities(reply, &info.registrations);
    } else {
        reply_add_be(reply, 4, info.generation);
        reply_add_be(reply, 4, 0);
        readers[task->command->action](reply, &info.registrations);
        reply_patch(reply, 4, 4, reply->length - 8);
    }
    free(info.registrations.list);
}
