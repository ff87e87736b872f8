/* Queues, runs and aborts a backstore's commands. Data in one piece is used where it lies. */
#include "internal.h"

#include <stdlib.h>

void queue_add(struct backstore *backstore, const struct ring_entry *entry)
{
    struct request *request = xcalloc(1, sizeof *request + entry->count * sizeof(struct iovec));
    request->task.nexus = backstore->nexus;
    request->task.lun = backstore->lun;
    request->task.tag = (uintptr_t)request;
    request->id = entry->id;
    request->part_count = entry->count;
    memcpy(request->task.cdb, entry->cdb, cdb_length(entry->cdb[0]));
    for (size_t i = 0; i < entry->count; i++) {
        request->parts[i] = ring_entry_buffer(&backstore->ring, entry, i);
        request->size += request->parts[i].iov_len;
    }
    if (request->size > 0) { /* the ring doesn't say which way the data goes */
        const struct opcode_info *info =
            opcode_find(target_lun_type(backstore->all->target, backstore->lun), entry->cdb);
        request->data_out = info && info->direction == DATA_OUT;
    }
    struct request **link = &backstore->lanes[entry->cdb[0] == OP_INQUIRY].queue;
    while (*link)
        link = &(*link)->next;
    *link = request;
}

struct lane *queue_next(struct backstore *backstore)
{
    FOR_EACH (lane, backstore->lanes)
        if (lane->queue && !lane->busy)
            return lane;
    return NULL;
}

static void copy_parts(const struct request *request, uint8_t *joined, size_t size)
{
    for (const struct iovec *part = request->parts; size > 0; part++) {
        size_t length = MIN(size, part->iov_len);
        memcpy(request->data_out ? joined : part->iov_base,
               request->data_out ? part->iov_base : joined, length);
        joined += length;
        size -= length;
    }
}

static struct ring_answer execute(struct lane *lane, struct request *request)
{
    struct task *task = &request->task;
    size_t size = MIN(request->size, TRANSFER_MAX);
    bool scattered = request->part_count != 1;
    uint8_t *data = scattered ? buffer_reserve(&lane->joined, size) : request->parts[0].iov_base;
    if (request->data_out && request->size > size)
        return ring_failure(KEY_ILLEGAL_REQUEST, ASC_INVALID_FIELD_IN_COMMAND_INFORMATION_UNIT);
    if (request->data_out && scattered)
        copy_parts(request, data, size);
    task->out = data;
    task->out_size = request->data_out ? size : 0;
    task->reply = (struct reply){data, size - task->out_size};
    target_execute(task);
    if (task->end == TASK_DROPPED) /* LIO's session can't be ended from here */
        return ring_failure(KEY_ABORTED_COMMAND, ASC_LOGICAL_UNIT_COMMUNICATION_FAILURE);

    struct ring_answer answer = {task->status, .size = (uint32_t)reply_size(&task->reply)};
    if (task->status == STATUS_CHECK_CONDITION)
        sense_encode(&task->sense, answer.sense);
    if (scattered)
        copy_parts(request, data, answer.size);
    /* The kernel takes a length of 0 to mean all of the buffer. */
    for (size_t i = 0; !request->data_out && answer.size == 0 && i < request->part_count; i++)
        memset(request->parts[i].iov_base, 0, request->parts[i].iov_len);
    return answer;
}

/* LIO tells a host that its reset is done as soon as the entry is in that host's ring. Another
 * host's next command must not get to the library before it, nor before the end of an earlier loan.
 */
static bool reset_under_way(const struct backstore *backstore)
{
    for (const struct backstore *other = backstore->all->list; other; other = other->next)
        if (other != backstore && other->lun == backstore->lun &&
            (other->stopping || other->resetting || ring_holds_reset(&other->ring)))
            return true;
    return false;
}

static void recall(struct request *request)
{
    request->recalled = true;
    request->task.aborted = true;
}

/* The target sees only the first of a tape's commands. When it aborts that, as for an operator's
 * reset, those queued behind it go too: a later WRITE must not land in its place. */
static void abort_followers(const struct backstore *backstore, const struct request *request)
{
    if (!request->task.aborted || request->recalled || request->task.cdb[0] == OP_INQUIRY ||
        target_lun_type(backstore->all->target, backstore->lun) == DEVICE_CHANGER)
        return;
    for (struct request *later = request->next; later; later = later->next)
        recall(later);
}

void queue_run_head(struct backstore *backstore, struct lane *lane)
{
    struct backstores *all = backstore->all;
    struct request *request = lane->queue;
    struct ring_answer answer = {.status = STATUS_TASK_ABORTED};
    while (!request->task.aborted && reset_under_way(backstore))
        pthread_cond_wait(&all->changed, &all->lock);
    if (!backstore->stopping && ring_was_emptied(&backstore->ring))
        queue_cancel(backstore, NULL);
    if (!request->task.aborted) {
        pthread_mutex_unlock(&all->lock);
        answer = execute(lane, request);
        pthread_mutex_lock(&all->lock);
        abort_followers(backstore, request);
    }

    if (!backstore->stopping)
        ring_complete(&backstore->ring, request->id, &answer);
    lane->queue = request->next;
    lane->busy = false;
    if (request->task.aborted)
        pthread_cond_broadcast(&all->changed);
    pthread_mutex_unlock(&all->lock);
    ring_signal(&backstore->ring);
    free(request);
    pthread_mutex_lock(&all->lock);
}

static void answer_aborted(struct backstore *backstore, struct lane *lane)
{
    const struct request *running = lane->busy ? lane->queue : NULL;
    for (struct request **link = &lane->queue; *link;) {
        struct request *request = *link;
        if (!request->task.aborted || request == running) {
            link = &request->next;
            continue;
        }
        *link = request->next;
        if (!backstore->stopping)
            ring_complete(&backstore->ring, request->id,
                          &(struct ring_answer){.status = STATUS_TASK_ABORTED});
        free(request);
    }
}

static const struct request *aborted_head(const struct lane *lane)
{
    return lane->busy && lane->queue && lane->queue->task.aborted ? lane->queue : NULL;
}

void queue_cancel(struct backstore *backstore, const struct ring_entry *entry)
{
    FOR_EACH (lane, backstore->lanes)
        for (struct request *request = lane->queue; request; request = request->next)
            if (!entry || ring_entry_names(entry, request->id))
                recall(request);
}

void queue_abort(struct backstore *backstore, const struct ring_entry *entry)
{
    struct backstores *all = backstore->all;
    /* The names lie in the ring, so all are read before an answer gives that space back. */
    queue_cancel(backstore, entry);
    FOR_EACH (lane, backstore->lanes)
        answer_aborted(backstore, lane);
    pthread_cond_broadcast(&all->changed);

    FOR_EACH (lane, backstore->lanes) {
        uint64_t tag = (uintptr_t)aborted_head(lane);
        pthread_mutex_unlock(&all->lock);
        ring_signal(&backstore->ring);
        if (tag)
            target_abort(backstore->nexus, backstore->lun, tag);
        pthread_mutex_lock(&all->lock);
        while (aborted_head(lane))
            pthread_cond_wait(&all->changed, &all->lock);
    }
}
