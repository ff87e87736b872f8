/* Queues, runs and aborts a backstore's commands. Data that lies in one piece in the ring is used
 * in place, and scattered data is copied through a buffer. */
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
    struct request **link = &backstore->queue;
    while (*link)
        link = &(*link)->next;
    *link = request;
}

struct request *queue_next(const struct backstore *backstore)
{
    for (struct request *request = backstore->queue; request; request = request->next) {
        const struct request *earlier = backstore->queue;
        while (earlier != request && !task_waits_for(&request->task, &earlier->task))
            earlier = earlier->next;
        if (earlier == request && !request->running)
            return request;
    }
    return NULL;
}

/* Gathers data-out from the ring into `joined`, or scatters data-in from `joined` into the ring. */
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

static struct ring_answer execute(struct request *request, struct buffer *joined)
{
    struct task *task = &request->task;
    size_t size = MIN(request->size, TRANSFER_MAX);
    bool scattered = request->part_count != 1;
    uint8_t *data = scattered ? buffer_reserve(joined, size) : request->parts[0].iov_base;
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
    /* The kernel takes a length of 0 to mean the whole buffer, so an empty reply must clear it. */
    for (size_t i = 0; !request->data_out && answer.size == 0 && i < request->part_count; i++)
        memset(request->parts[i].iov_base, 0, request->parts[i].iov_len);
    return answer;
}

/* Whether another backstore of this LUN has a reset pending, or is stopping. LIO tells a host that
 * its reset is done as soon as the entry is in that host's ring, so another host's next command
 * must wait until the reset has taken effect. It must also wait for the end of an earlier
 * hand-over. */
static bool reset_under_way(const struct backstore *backstore)
{
    for (const struct backstore *other = backstore->all->list; other; other = other->next)
        if (other != backstore && other->lun == backstore->lun &&
            (other->stopping || other->resetting || ring_holds_reset(&other->ring)))
            return true;
    return false;
}

static void remove_request(struct backstore *backstore, struct request *request,
                           const struct ring_answer *answer)
{
    struct request **link = &backstore->queue;
    while (*link != request)
        link = &(*link)->next;
    *link = request->next;
    if (!backstore->stopping)
        ring_complete(&backstore->ring, request->id, answer);
    free(request);
}

/* Runs a command with the lock released. The command takes the backstore's spare buffer along. If
 * another has become the spare meanwhile, the larger of the two is kept. */
static struct ring_answer execute_unlocked(struct backstore *backstore, struct request *request)
{
    struct buffer joined = backstore->spare;
    backstore->spare = (struct buffer){0};
    pthread_mutex_unlock(&backstore->all->lock);
    struct ring_answer answer = execute(request, &joined);
    pthread_mutex_lock(&backstore->all->lock);
    if (joined.size > backstore->spare.size) {
        free(backstore->spare.data);
        backstore->spare = joined;
    } else {
        free(joined.data);
    }
    return answer;
}

void queue_run(struct backstore *backstore, struct request *request)
{
    struct backstores *all = backstore->all;
    struct ring_answer answer = {.status = STATUS_TASK_ABORTED};
    while (!request->task.aborted && !request->task.hurried && reset_under_way(backstore))
        pthread_cond_wait(&all->changed, &all->lock);
    if (!backstore->stopping && ring_was_emptied(&backstore->ring))
        queue_cancel(backstore, NULL);
    /* A hurried command goes to the target even if it is aborted, so that the trace shows it,
     * unless its own host cancelled it. */
    if (!request->task.aborted || (request->task.hurried && !request->task.cancelled)) {
        answer = execute_unlocked(backstore, request);
        for (struct request *later = request->next; later && request->task.aborted;
             later = later->next)
            task_follow_abort(&later->task, &request->task);
    }

    if (request->task.aborted || request->task.hurried)
        pthread_cond_broadcast(&all->changed);
    remove_request(backstore, request, &answer);
    pthread_mutex_unlock(&all->lock);
    ring_signal(&backstore->ring);
    pthread_mutex_lock(&all->lock);
}

void queue_cancel(struct backstore *backstore, const struct ring_entry *entry)
{
    for (struct request *request = backstore->queue; request; request = request->next)
        if (!entry || ring_entry_names(entry, request->id))
            task_cancel(&request->task);
}

static bool any_aborted(const struct backstore *backstore)
{
    for (const struct request *request = backstore->queue; request; request = request->next)
        if (request->running && request->task.aborted)
            return true;
    return false;
}

void queue_abort(struct backstore *backstore, const struct ring_entry *entry)
{
    struct backstores *all = backstore->all;
    uint64_t tags[WORKERS_MAX];
    unsigned count = 0;
    /* The entry's list of ids lies in the ring, so read all of it before an answer frees that
     * space. */
    queue_cancel(backstore, entry);
    for (struct request *request = backstore->queue, *next; request; request = next) {
        next = request->next;
        if (request->task.aborted && request->running)
            tags[count++] = request->task.tag;
        else if (request->task.aborted)
            remove_request(backstore, request,
                           &(struct ring_answer){.status = STATUS_TASK_ABORTED});
    }
    pthread_cond_broadcast(&all->changed);

    pthread_mutex_unlock(&all->lock);
    ring_signal(&backstore->ring);
    for (unsigned i = 0; i < count; i++)
        target_abort(backstore->nexus, backstore->lun, tags[i]);
    pthread_mutex_lock(&all->lock);
    while (any_aborted(backstore))
        pthread_cond_wait(&all->changed, &all->lock);
}

void queue_finish(struct backstore *backstore)
{
    struct backstores *all = backstore->all;
    for (struct request *request = backstore->queue; request; request = request->next)
        task_hurry(&request->task);
    pthread_cond_broadcast(&all->changed);
    while (backstore->queue && !backstore->stopping) {
        struct request *request = queue_next(backstore);
        if (request) {
            request->running = true;
            queue_run(backstore, request);
        } else {
            pthread_cond_wait(&all->changed, &all->lock);
        }
    }
}
