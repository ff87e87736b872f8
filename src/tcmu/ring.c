/* Reads and answers the entries of the kernel's command ring. Only this file knows their layout. */
#include "vsmc/ring.h"

#include <unistd.h>

/* The kernel's header would define struct iovec a second time. */
#define __LINUX_UIO_H
#include <linux/target_core_user.h>

static struct tcmu_mailbox *mailbox(const struct ring *ring)
{
    return (struct tcmu_mailbox *)ring->memory;
}

static uint32_t *counter(const struct ring *ring, size_t offset)
{
    return (uint32_t *)(ring->memory + offset);
}

#define HEAD(ring) counter(ring, offsetof(struct tcmu_mailbox, cmd_head))
#define TAIL(ring) counter(ring, offsetof(struct tcmu_mailbox, cmd_tail))

struct ring_answer ring_failure(uint8_t key, uint16_t code)
{
    struct ring_answer answer = {.status = STATUS_CHECK_CONDITION};
    sense_encode(&(struct sense){key, code}, answer.sense);
    return answer;
}

bool ring_begin(struct ring *ring)
{
    ring->tail = ring->read_at = *TAIL(ring);
    return mailbox(ring)->version == TCMU_MAILBOX_VERSION &&
           (mailbox(ring)->flags & TCMU_MAILBOX_FLAG_CAP_OOOC);
}

bool ring_reports_resets(const struct ring *ring)
{
    return mailbox(ring)->flags & TCMU_MAILBOX_FLAG_CAP_TMR;
}

uint32_t ring_head(const struct ring *ring)
{
    return __atomic_load_n(HEAD(ring), __ATOMIC_ACQUIRE);
}

static struct tcmu_cmd_entry *entry_at(const struct ring *ring, uint32_t at)
{
    return (struct tcmu_cmd_entry *)(ring->memory + mailbox(ring)->cmdr_off + at);
}

/* An emptied ring starts again at offset 0. Its tail may have been there already, so the tail alone
 * doesn't always show the change. We therefore flag each entry that we read. The kernel ignores
 * this flag, and clears it in a new entry. */
enum { UFLAG_WAS_READ = 0x80 };

bool ring_was_emptied(const struct ring *ring)
{
    if (__atomic_load_n(TAIL(ring), __ATOMIC_RELAXED) != ring->tail)
        return true;
    return ring->read_at != ring->tail &&
           (ring_head(ring) == ring->tail ||
            !(entry_at(ring, ring->tail)->hdr.uflags & UFLAG_WAS_READ));
}

/* The compare-and-swap leaves the shared tail alone if the kernel has just reset it. */
static void move_tail(struct ring *ring, uint32_t to)
{
    __atomic_compare_exchange_n(TAIL(ring), &(uint32_t){ring->tail}, to, false, __ATOMIC_RELEASE,
                                __ATOMIC_RELAXED);
    ring->tail = to;
}

static uint32_t after(const struct ring *ring, uint32_t at)
{
    return (at + tcmu_hdr_get_len(entry_at(ring, at)->hdr.len_op)) % mailbox(ring)->cmdr_size;
}

static enum ring_kind kind_at(const struct ring *ring, uint32_t at)
{
    enum tcmu_opcode opcode = tcmu_hdr_get_op(entry_at(ring, at)->hdr.len_op);
    if (opcode != TCMU_OP_TMR)
        return opcode == TCMU_OP_CMD ? RING_COMMAND : RING_NOTHING;
    uint8_t type = ((const struct tcmu_tmr_entry *)entry_at(ring, at))->tmr_type;
    if (type == TCMU_TMR_TARGET_WARM_RESET || type == TCMU_TMR_TARGET_COLD_RESET)
        return RING_RESET_ALL;
    return type == TCMU_TMR_LUN_RESET ? RING_RESET_LUN : RING_ABORT;
}

bool ring_holds_reset(const struct ring *ring)
{
    uint32_t head = ring_head(ring);
    if (ring_was_emptied(ring))
        return false;
    for (uint32_t at = ring->read_at; at != head; at = after(ring, at))
        if (kind_at(ring, at) >= RING_RESET_LUN)
            return true;
    return false;
}

bool ring_next(struct ring *ring, uint32_t head, struct ring_entry *entry)
{
    uint32_t at = ring->read_at;
    if (at == head || at == ring_head(ring) || ring_was_emptied(ring))
        return false;
    struct tcmu_cmd_entry *raw = entry_at(ring, at);
    raw->hdr.uflags |= UFLAG_WAS_READ;
    *entry = (struct ring_entry){.kind = kind_at(ring, at), .id = raw->hdr.cmd_id};
    if (entry->kind == RING_COMMAND) {
        entry->cdb = ring->memory + raw->req.cdb_off;
        entry->list = (const uint8_t *)raw + offsetof(struct tcmu_cmd_entry, req.iov);
        entry->count = raw->req.iov_cnt;
    } else if (entry->kind != RING_NOTHING) {
        entry->list = (const uint8_t *)raw + offsetof(struct tcmu_tmr_entry, cmd_ids);
        entry->count = ((const struct tcmu_tmr_entry *)raw)->cmd_cnt;
    }
    ring->read_at = after(ring, at);
    return true;
}

struct iovec ring_entry_buffer(const struct ring *ring, const struct ring_entry *entry,
                               size_t index)
{
    struct iovec buffer;
    memcpy(&buffer, entry->list + index * sizeof buffer, sizeof buffer);
    buffer.iov_base = ring->memory + (size_t)buffer.iov_base;
    return buffer;
}

bool ring_entry_names(const struct ring_entry *entry, uint16_t id)
{
    for (size_t i = 0; i < entry->count; i++)
        if (memcmp(entry->list + i * sizeof id, &id, sizeof id) == 0)
            return true;
    return false;
}

static uint32_t next_command(const struct ring *ring, uint32_t at)
{
    while (at != ring->read_at && kind_at(ring, at) != RING_COMMAND)
        at = after(ring, at);
    return at;
}

bool ring_tidy(struct ring *ring)
{
    uint32_t to = ring_was_emptied(ring) ? ring->tail : next_command(ring, ring->tail);
    if (to == ring->tail)
        return false;
    move_tail(ring, to);
    return true;
}

/* The kernel takes answers from the tail, so the answer goes into the oldest command's entry,
 * whichever command it is for. That entry and the answered command's own swap their ids, so the
 * ring always lists the unanswered commands for whoever takes it over. */
void ring_complete(struct ring *ring, uint16_t id, const struct ring_answer *answer)
{
    if (ring_was_emptied(ring))
        return;
    uint32_t at = next_command(ring, ring->tail);
    uint32_t own = at;
    while (own != ring->read_at && entry_at(ring, own)->hdr.cmd_id != id)
        own = next_command(ring, after(ring, own));
    if (own == ring->read_at)
        return;

    struct tcmu_cmd_entry *entry = entry_at(ring, at);
    entry_at(ring, own)->hdr.cmd_id = entry->hdr.cmd_id;
    entry->hdr.cmd_id = id;
    entry->hdr.uflags = answer->size ? TCMU_UFLAG_READ_LEN : 0;
    memset(&entry->rsp, 0, sizeof entry->rsp);
    entry->rsp.scsi_status = answer->status;
    entry->rsp.read_len = answer->size;
    memcpy(entry->rsp.sense_buffer, answer->sense, SENSE_SIZE);
    move_tail(ring, next_command(ring, after(ring, at)));
}

bool ring_signal(const struct ring *ring)
{
    return write(ring->fd, &(uint32_t){0}, sizeof(uint32_t)) >= 0;
}
