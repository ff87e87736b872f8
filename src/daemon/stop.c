/* Stops a library: its transports first, then its drives and its inventory. */
#include "internal.h"

#include <stdlib.h>
#include <unistd.h>

static void stop_transports(struct daemon *daemon)
{
    portal_stop(daemon->portal);
    st_destroy(daemon->services.st);
    sg_opens_destroy(daemon->services.sg_opens);
    backstores_destroy(daemon->services.backstores);
    if (daemon->has_socket_file)
        devices_remove(daemon);
}

static void take_apart(struct daemon *daemon)
{
    struct chassis *chassis = &daemon->chassis;
    changer_destroy(daemon->changer);
    FOR_EACH (drive, daemon->drives)
        if (*drive)
            ((*drive)->type == DEVICE_OPTICAL ? optical_destroy : drive_destroy)(*drive);
    target_destroy(chassis->target);
    library_destroy(chassis->library);

    bool unused = chassis->inventory && inventory_is_new(chassis->inventory);
    inventory_close(chassis->inventory);
    if (unused)
        state_dir_abandon(daemon->dir);
    state_dir_close(daemon->dir);

    pthread_mutex_destroy(&daemon->shelf_lock);
    pthread_cond_destroy(&daemon->aside_released);
    pthread_mutex_destroy(&daemon->devices_lock);
    pthread_mutex_destroy(&chassis->view_lock);
    pthread_mutex_destroy(&chassis->lock);
    free(chassis->views);
    free(daemon->panel_url);
    free(daemon->panel_token);
    free(daemon);
}

static void keep_first(struct error *first, const struct error *failure)
{
    if (first->outcome == DONE)
        *first = *failure;
}

static void report_close(struct error *first, int lun, const char *what)
{
    struct error failure;
    error_set(&failure, FAILED, "LUN %d %s its tape, whose last file may have no filemark", lun,
              what);
    log_line("%s", failure.text);
    keep_first(first, &failure);
}

/* Waits a while for the tapes that are closing, and reports each close that fails or doesn't end.
 * The programs that had these tapes open have gone, so nobody else would hear of it. */
static void await_closes(struct daemon *daemon, struct error *first)
{
    struct st *st = daemon->services.st;
    st_settle(st);
    int lun = st_closing(st, NULL);
    if (lun >= 0)
        report_close(first, lun, "was still closing");
    while ((lun = st_take_failed_close(st, NULL)) >= 0)
        report_close(first, lun, "failed to close");
}

static void flush_all(struct daemon *daemon, struct error *first)
{
    struct chassis *chassis = &daemon->chassis;
    struct error failure;
    FOR_EACH (lock, chassis->drive_locks)
        if (*lock && !(*lock)->park(*lock, &failure))
            keep_first(first, &failure);
    /* Locking brings the library up to the present, so a cleaning that has ended is stored as
     * done. */
    chassis_lock(chassis);
    chassis_unlock(chassis);
    if (!inventory_flush(chassis->inventory, &failure)) {
        log_line("%s", failure.text);
        keep_first(first, &failure);
    }
}

void daemon_stop_answering(struct daemon *daemon)
{
    if (daemon->stopped_answering)
        return;
    daemon->stopped_answering = true;
    if (daemon->services.st)
        await_closes(daemon, &daemon->stop_failure);
    if (daemon->chassis.target)
        target_stop(daemon->chassis.target);
    if (daemon->has_socket_file)
        unlinkat(daemon->dir->fd, LINK_SOCKET, 0);
    close_fd(&daemon->socket);
    listener_stop(daemon->listener);
}

bool daemon_stop(struct daemon *daemon, struct error *error)
{
    daemon_stop_answering(daemon);
    *error = daemon->stop_failure;
    stop_transports(daemon);
    if (daemon->started)
        flush_all(daemon, error);
    take_apart(daemon);
    if (error->outcome != DONE)
        error_prefix(error, "the library has stopped, but may have lost what it had acknowledged");
    return error->outcome == DONE;
}

void daemon_close(struct daemon *daemon)
{
    struct error logged;
    if (daemon)
        daemon_stop(daemon, &logged);
}
