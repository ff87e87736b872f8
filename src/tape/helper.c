/* A second thread for one tape, started when it first has work. It sleeps in between. */
#include "internal.h"

static void *help(void *argument)
{
    struct helper *helper = argument;
    pthread_mutex_lock(&helper->lock);
    while (!helper->stopping) {
        if (helper->state != HELPER_ASKED) {
            pthread_cond_wait(&helper->changed, &helper->lock);
            continue;
        }
        helper->state = HELPER_WORKING;
        pthread_mutex_unlock(&helper->lock);
        helper->job(helper->argument);
        pthread_mutex_lock(&helper->lock);
        helper->state = HELPER_FREE;
        pthread_cond_signal(&helper->changed);
    }
    pthread_mutex_unlock(&helper->lock);
    return NULL;
}

void helper_ask(struct helper *helper, void (*job)(void *), void *argument)
{
    if (!helper->started)
        helper->started = thread_start(&helper->thread, help, helper);
    pthread_mutex_lock(&helper->lock);
    helper->job = job;
    helper->argument = argument;
    helper->state = HELPER_ASKED;
    pthread_mutex_unlock(&helper->lock);
    pthread_cond_signal(&helper->changed);
}

bool helper_finish_or_abort(struct helper *helper)
{
    pthread_mutex_lock(&helper->lock);
    while (helper->state == HELPER_WORKING)
        pthread_cond_wait(&helper->changed, &helper->lock);
    bool done = helper->state == HELPER_FREE;
    helper->state = HELPER_FREE;
    pthread_mutex_unlock(&helper->lock);
    return done;
}

void helper_stop(struct helper *helper)
{
    if (!helper->started)
        return;
    pthread_mutex_lock(&helper->lock);
    helper->stopping = true;
    pthread_mutex_unlock(&helper->lock);
    pthread_cond_signal(&helper->changed);
    pthread_join(helper->thread, NULL);
}
