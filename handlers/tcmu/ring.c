/* The kernel's command ring, which this handler works itself.
 *
 * tcmu-runner's own loop can't serve a tape library: it reports no transfer length and no
 * RESERVATION CONFLICT, never passes on a reset, and drops vendor opcodes such as E7h without an
 * answer. It has no switch to turn it off either. So the descriptor that it waits on is replaced
 * by a pipe that stays empty: its thread sleeps there until tcmu-runner cancels it. */
#include "handler.h"

#include <fcntl.h>
#include <stdlib.h>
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

bool ring_take_over(struct ring *ring, struct tcmu_device *device)
{
    void *memory = NULL;
    free(tcmu_dev_get_memory_info(device, &memory, NULL, NULL));
    *ring = (struct ring){-1, tcmu_dev_get_fd(device), {-1, -1}, memory};
    if (!memory || !(mailbox(ring)->flags & TCMU_MAILBOX_FLAG_CAP_OOOC))
        return false;
    if (!(mailbox(ring)->flags & TCMU_MAILBOX_FLAG_CAP_TMR))
        WARN(device, "this kernel doesn't report resets; that needs Linux 5.9\n");
    ring->read_at = *TAIL(ring);
    ring->fd = fcntl(ring->runner_fd, F_DUPFD_CLOEXEC, 0);
    return ring->fd >= 0 && pipe2(ring->parking, O_CLOEXEC) == 0 &&
           dup3(ring->parking[0], ring->runner_fd, O_CLOEXEC) >= 0;
}

void ring_give_back(struct ring *ring)
{
    if (ring->fd >= 0)
        dup3(ring->fd, ring->runner_fd, O_CLOEXEC);
    close_fd(&ring->fd);
    close_fd(&ring->parking[0]);
    close_fd(&ring->parking[1]);
}

uint32_t ring_head(const struct ring *ring)
{
    return __atomic_load_n(HEAD(ring), __ATOMIC_ACQUIRE);
}

static struct tcmu_cmd_entry *entry_at(const struct ring *ring, uint32_t at)
{
    return (struct tcmu_cmd_entry *)(ring->memory + mailbox(ring)->cmdr_off + at);
}

static enum tcmu_opcode kind_at(const struct ring *ring, uint32_t at)
{
    return tcmu_hdr_get_op(entry_at(ring, at)->hdr.len_op);
}

static uint32_t after(const struct ring *ring, uint32_t at)
{
    return (at + tcmu_hdr_get_len(entry_at(ring, at)->hdr.len_op)) % mailbox(ring)->cmdr_size;
}

static enum management management_at(const struct ring *ring, uint32_t at)
{
    if (kind_at(ring, at) != TCMU_OP_TMR)
        return MANAGE_NOTHING;
    uint8_t type = ((const struct tcmu_tmr_entry *)entry_at(ring, at))->tmr_type;
    if (type == TCMU_TMR_TARGET_WARM_RESET || type == TCMU_TMR_TARGET_COLD_RESET)
        return MANAGE_RESET_ALL;
    return type == TCMU_TMR_LUN_RESET ? MANAGE_RESET_LUN : MANAGE_ABORT;
}

bool ring_holds_reset(const struct ring *ring, uint32_t at)
{
    for (uint32_t head = ring_head(ring); at != head; at = after(ring, at))
        if (management_at(ring, at) >= MANAGE_RESET_LUN)
            return true;
    return false;
}

/* An entry is copied whole, as another command's response may overwrite it. */
static struct request *copy_request(const struct ring *ring, const struct tcmu_cmd_entry *entry)
{
    size_t count = entry->req.iov_cnt;
    struct request *request = calloc(1, sizeof *request + count * sizeof(struct iovec));
    if (!request)
        return NULL;
    const uint8_t *cdb = ring->memory + entry->req.cdb_off;
    request->id = entry->hdr.cmd_id;
    request->part_count = count;
    memcpy(request->cdb, cdb, cdb_length(cdb[0]));
    memcpy(request->parts, (const uint8_t *)entry + offsetof(struct tcmu_cmd_entry, req.iov),
           count * sizeof(struct iovec));
    for (size_t i = 0; i < count; i++)
        request->parts[i].iov_base = ring->memory + (size_t)request->parts[i].iov_base;
    return request;
}

bool ring_next(struct ring *ring, struct arrival *arrival)
{
    uint32_t at = ring->read_at;
    if (at == ring_head(ring))
        return false;
    const struct tcmu_cmd_entry *entry = entry_at(ring, at);
    *arrival = (struct arrival){.management = management_at(ring, at)};
    ring->read_at = after(ring, at);
    if (arrival->management != MANAGE_NOTHING) {
        arrival->ids =
            (const uint16_t *)((const uint8_t *)entry + offsetof(struct tcmu_tmr_entry, cmd_ids));
        arrival->id_count = ((const struct tcmu_tmr_entry *)entry)->cmd_cnt;
    } else if (kind_at(ring, at) == TCMU_OP_CMD &&
               !(arrival->request = copy_request(ring, entry))) {
        ring_complete(ring, entry->hdr.cmd_id, &(struct completion){.status = STATUS_BUSY});
    }
    return true;
}

static uint32_t next_command(const struct ring *ring, uint32_t at)
{
    while (at != ring->read_at && kind_at(ring, at) != TCMU_OP_CMD)
        at = after(ring, at);
    return at;
}

static void move_tail(const struct ring *ring, uint32_t to)
{
    __atomic_store_n(TAIL(ring), to, __ATOMIC_RELEASE);
    if (write(ring->fd, &(uint32_t){0}, sizeof(uint32_t)) < 0) /* which wakes the kernel */
        WARN(NULL, "can't signal the kernel: %m\n");
}

void ring_tidy(struct ring *ring)
{
    uint32_t to = next_command(ring, *TAIL(ring));
    if (to != *TAIL(ring))
        move_tail(ring, to);
}

/* The response goes in the oldest entry, whichever command that brought. */
void ring_complete(struct ring *ring, uint16_t id, const struct completion *completion)
{
    uint32_t at = next_command(ring, *TAIL(ring));
    struct tcmu_cmd_entry *entry = entry_at(ring, at);
    entry->hdr.cmd_id = id;
    entry->hdr.uflags = completion->size ? TCMU_UFLAG_READ_LEN : 0;
    memset(&entry->rsp, 0, sizeof entry->rsp);
    entry->rsp.scsi_status = completion->status;
    entry->rsp.read_len = completion->size;
    memcpy(entry->rsp.sense_buffer, completion->sense, SENSE_SIZE);
    move_tail(ring, next_command(ring, after(ring, at)));
}
