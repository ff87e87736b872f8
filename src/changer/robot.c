/* There is one robot, so motions queue up for it. The library's lock guards the queue. */
#include "internal.h"

struct queued_motion {
    struct queued_motion *next;
    struct task *task;
    unsigned duration_ms;
    uint64_t ends;
};

static void enqueue(struct changer *changer, struct queued_motion *entry)
{
    uint64_t begins = chassis_lock(changer->chassis)->now;
    struct queued_motion **link = &changer->queue;
    for (; *link; link = &(*link)->next)
        begins = MAX(begins, (*link)->ends);
    entry->ends = begins + entry->duration_ms;
    *link = entry;
    chassis_unlock(changer->chassis);
}

/* Removes a motion from the queue. If it ends early, as after an abort, the motions behind it move
 * up by the time that it would still have taken. */
static void dequeue(struct changer *changer, const struct queued_motion *entry, uint64_t now)
{
    struct queued_motion **link = &changer->queue;
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    uint64_t saved = MIN(entry->duration_ms, entry->ends - MIN(now, entry->ends));
    for (struct queued_motion *later = entry->next; later && saved > 0; later = later->next) {
        later->ends -= saved;
        task_wake(later->task);
    }
}

bool robot_wait(struct task *task, unsigned duration_ms)
{
    struct changer *changer = changer_of(task);
    struct queued_motion entry = {.task = task, .duration_ms = duration_ms};
    enqueue(changer, &entry);
    for (bool wanted = true;;) {
        uint64_t now = chassis_lock(changer->chassis)->now;
        uint64_t due = entry.ends + 1; /* the clock counts whole milliseconds */
        bool over = !wanted || task->hurried || clock_ms() >= due;
        if (over)
            dequeue(changer, &entry, now);
        chassis_unlock(changer->chassis);
        if (over)
            return wanted;
        wanted = task_wait(task, due);
    }
}
