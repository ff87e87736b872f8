/* SCSI commands: gathering their data, and running them in order (RFC 7143 11.3, 11.7, 11.8). */
#include "internal.h"

#include <stdlib.h>

enum {
    READS = 0x40,
    WRITES = 0x20,
    AT_EXPECTED = 20,
    AT_CDB = 32,
    AT_DATA_SN = 36,
    AT_OFFSET = 40
};
#define SPARE_MAX USUAL_BLOCK_MAX

/* Peripheral and flat addressing name the same LUNs. Any other form gives a LUN that doesn't
 * exist. */
unsigned pdu_lun(const uint8_t *header)
{
    bool simple = get_be(header + AT_LUN + 2, 6) == 0 && header[AT_LUN] >> 6 <= 1;
    return simple ? get_be16(header + AT_LUN) & 0x3fffU : UINT16_MAX;
}

/* Finds the job with this tag that still awaits data-out. The caller holds the session's lock. */
static struct job *incomplete_job(const struct session *session, uint64_t tag)
{
    struct job *job = session->jobs;
    while (job && (job->task.tag != tag || job->complete))
        job = job->next;
    return job;
}

static void discard(struct job *job)
{
    struct session *session = job->session;
    struct job **link = &session->jobs;
    while (*link != job)
        link = &(*link)->next;
    *link = job->next;
    session->buffered -= job->size;
    if (job->buffer.size > session->spare.size && job->buffer.size <= SPARE_MAX) {
        free(session->spare.data);
        session->spare = job->buffer;
    } else {
        free(job->buffer.data);
    }
    if (job->cancelled)
        pthread_cond_broadcast(&session->changed);
    free(job);
}

/* Gives a job's place in the command window back, by raising MaxCmdSN. */
static void open_window(const struct job *job)
{
    if (!(job->header[0] & IMMEDIATE))
        job->session->max_sn++;
}

static bool may_start(const struct job *job)
{
    for (const struct barrier *barrier = job->session->barriers; barrier; barrier = barrier->next)
        if (barrier->lun == ALL_LUNS || barrier->lun == job->task.lun)
            return false;
    for (const struct job *earlier = job->session->jobs; earlier != job; earlier = earlier->next)
        if (task_waits_for(&job->task, &earlier->task))
            return false;
    return job->complete && !job->running && !job->cancelled && !job->session->cut;
}

static void abort_followers(const struct job *job)
{
    if (!job->task.aborted)
        return;
    pthread_mutex_lock(&job->session->lock);
    for (struct job *later = job->next; later; later = later->next)
        task_follow_abort(&later->task, &job->task);
    pthread_mutex_unlock(&job->session->lock);
}

void run_jobs(struct session *session, bool *reading)
{
    pthread_mutex_lock(&session->lock);
    for (struct job *job = session->jobs; job;) {
        if (!may_start(job)) {
            job = job->next;
            continue;
        }
        job->running = true;
        job->reading = reading;
        session_mark_busy(session, reading);
        job->segment = session->parameters.send_segment;
        pthread_mutex_unlock(&session->lock);
        target_execute(&job->task);
        abort_followers(job);
        open_window(job);
        if (job->task.end == TASK_DROPPED)
            session_hang_up(session, "a fault rule says so");
        else if (!job->cancelled && job->task.end == TASK_COMPLETED)
            send_response(job);
        pthread_mutex_lock(&session->lock);
        session_clear_busy(session, reading);
        discard(job);
        job = session->jobs;
    }
    pthread_mutex_unlock(&session->lock);
}

static bool ask_for_data(struct job *job)
{
    struct session *session = job->session;
    size_t length = MIN(job->size - job->received, session->parameters.max_burst);
    session->last_transfer_tag = session->last_transfer_tag % INT32_MAX + 1;
    job->transfer_tag = session->last_transfer_tag;
    job->burst_end = job->received + length;
    job->data_sn = 0;
    struct pdu pdu = pdu_answering(job->header, PDU_R2T, false);
    memcpy(pdu.header + AT_LUN, job->header + AT_LUN, 8);
    put_be32(pdu.header + AT_TRANSFER_TAG, job->transfer_tag);
    put_be32(pdu.header + AT_DATA_SN, job->r2t_count++);
    put_be32(pdu.header + AT_OFFSET, job->received);
    put_be32(pdu.header + AT_OFFSET + 4, length);
    return send_pdus(session, &pdu, 1);
}

/* After a burst of data-out, asks for the next or runs the command. It reads the job without the
 * lock, because only the reading thread touches a job that isn't complete. */
static bool after_burst(struct job *job, bool *reading)
{
    struct session *session = job->session;
    if (job->writes && job->received < job->size)
        return ask_for_data(job);
    pthread_mutex_lock(&session->lock);
    job->complete = true;
    pthread_mutex_unlock(&session->lock);
    run_jobs(session, reading);
    return true;
}

/* The target calls this before a task blocks. If the task's thread is the reader, another takes
 * over. */
static void hand_over_reading(struct task *task)
{
    struct job *job = (struct job *)task;
    pthread_mutex_lock(&job->session->lock);
    if (job->session->busy_reader == job->reading)
        session_hand_over(job->session);
    pthread_mutex_unlock(&job->session->lock);
}

static struct job describe(struct session *session)
{
    const uint8_t *request = session->header;
    struct job job = {
        .task = {.nexus = session->nexus,
                 .lun = pdu_lun(request),
                 .tag = get_be32(request + AT_TASK_TAG),
                 .socket = &session->socket,
                 .will_block = hand_over_reading},
        .session = session,
        .size =
            request[1] & (READS | WRITES) ? MIN(get_be32(request + AT_EXPECTED), TRANSFER_MAX) : 0,
        .received = segment_size(request),
        .transfer_tag = NO_TAG,
        .writes = request[1] & WRITES,
        .segment = session->parameters.send_segment,
    };
    memcpy(job.header, request, BHS_SIZE);
    memcpy(job.task.cdb, request + AT_CDB, CDB_MAX);
    job.burst_end = job.writes ? MIN(job.size, session->parameters.first_burst) : 0;
    return job;
}

/* Queues a copy of `incoming`. Returns NULL if the session would exceed its limit on buffers or on
 * immediate commands. */
static struct job *enqueue(struct session *session, const struct job *incoming)
{
    struct job *job = NULL;
    unsigned count = 0;
    pthread_mutex_lock(&session->lock);
    struct job **link = &session->jobs;
    for (; *link; link = &(*link)->next)
        count += ((*link)->header[0] & IMMEDIATE) != 0;
    if (session->buffered + incoming->size <= SESSION_BUFFERS_MAX &&
        (count < IMMEDIATE_MAX || !(incoming->header[0] & IMMEDIATE))) {
        *link = job = memcpy(xcalloc(1, sizeof *job), incoming, sizeof *job);
        session->buffered += job->size;
        if (job->size > 0) {
            job->buffer = session->spare;
            session->spare = (struct buffer){0};
            buffer_reserve(&job->buffer, job->size);
        }
        job->task.out = job->buffer.data;
        job->task.reply_buffer = &job->buffer;
        job->task.out_size = job->writes ? job->size : 0;
        job->task.reply = (struct reply){job->buffer.data, job->writes ? 0 : job->size};
    }
    pthread_mutex_unlock(&session->lock);
    return job;
}

bool handle_command(struct session *session, bool *reading)
{
    const struct parameters *parameters = &session->parameters;
    struct job incoming = describe(session);
    bool more_unsolicited = !(incoming.header[1] & FINAL) && incoming.writes;
    if (incoming.task.tag == NO_TAG)
        return session_hang_up(session, "a command with the reserved task tag");
    if (incoming.received > incoming.burst_end ||
        (incoming.received > 0 && !parameters->immediate_data) ||
        (more_unsolicited && parameters->initial_r2t))
        return session_hang_up(
            session,
            "it sends data that the login didn't allow, or more than its command announces");
    struct job *job = enqueue(session, &incoming);
    if (!job) {
        incoming.task.status = STATUS_TASK_SET_FULL;
        open_window(&incoming);
        send_response(&incoming);
        return receive_segment(session, NULL);
    }
    if (!receive_segment(session, job->buffer.data))
        return false;
    return (more_unsolicited && job->received < job->burst_end) || after_burst(job, reading);
}

bool handle_data_out(struct session *session, bool *reading)
{
    const uint8_t *header = session->header;
    size_t size = segment_size(header);
    pthread_mutex_lock(&session->lock);
    struct job *job = incomplete_job(session, get_be32(header + AT_TASK_TAG));
    pthread_mutex_unlock(&session->lock);
    if (!job) /* its command was aborted or refused */
        return receive_segment(session, NULL);
    if (get_be32(header + AT_TRANSFER_TAG) != job->transfer_tag ||
        get_be32(header + AT_DATA_SN) != job->data_sn++ ||
        get_be32(header + AT_OFFSET) != job->received || size > job->burst_end - job->received)
        return session_hang_up(session, "Data-Out that is out of order, or that nobody asked for");
    if (!receive_segment(session, job->buffer.data + job->received))
        return false;
    job->received += size;
    return (!(header[1] & FINAL) && job->received < job->burst_end) || after_burst(job, reading);
}

static bool is_named(const struct job *job, unsigned lun, uint64_t tag)
{
    return (lun == ALL_LUNS || job->task.lun == lun) && (tag == ANY_TAG || job->task.tag == tag);
}

unsigned cancel_jobs(struct session *session, unsigned lun, uint64_t tag)
{
    unsigned count = 0;
    pthread_mutex_lock(&session->lock);
    for (struct job *job = session->jobs, *next; job; job = next) {
        next = job->next;
        if (!is_named(job, lun, tag))
            continue;
        count++;
        job->cancelled = true;
        task_cancel(&job->task);
        if (!job->running) {
            open_window(job);
            discard(job);
        }
    }
    pthread_mutex_unlock(&session->lock);
    return count;
}

static const struct job *cancelled_from(const struct job *job, unsigned lun, uint64_t tag)
{
    while (job && !(job->cancelled && is_named(job, lun, tag)))
        job = job->next;
    return job;
}

void await_cancelled_jobs(struct session *session, unsigned lun, uint64_t tag)
{
    bool running[UINT8_MAX + 1] = {false};
    pthread_mutex_lock(&session->lock);
    for (const struct job *job = session->jobs; (job = cancelled_from(job, lun, tag));
         job = job->next)
        if (job->task.lun < COUNT(running))
            running[job->task.lun] = true;
    pthread_mutex_unlock(&session->lock);

    for (unsigned i = 0; i < COUNT(running); i++)
        if (running[i])
            target_abort(session->nexus, i, tag);

    pthread_mutex_lock(&session->lock);
    while (cancelled_from(session->jobs, lun, tag))
        pthread_cond_wait(&session->changed, &session->lock);
    pthread_mutex_unlock(&session->lock);
}

void end_jobs(struct session *session)
{
    cancel_jobs(session, ALL_LUNS, ANY_TAG);
    await_cancelled_jobs(session, ALL_LUNS, ANY_TAG);
    pthread_mutex_lock(&session->lock);
    while (session->barriers)
        pthread_cond_wait(&session->changed, &session->lock);
    pthread_mutex_unlock(&session->lock);
}
