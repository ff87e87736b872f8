/* The requests that scripts use around their real work: `vsmc settle`, `stop` and `panel`, and the
 * end of a `vsmc run`. */
#include "internal.h"

#include <poll.h>

const char *daemon_dir(const struct daemon *daemon)
{
    return daemon->dir->path;
}

const struct state_dir *daemon_state_dir(const struct daemon *daemon)
{
    return daemon->dir;
}

void daemon_set_panel(struct daemon *daemon, const char *url, const char *token)
{
    daemon->panel_url = xstrdup(url);
    daemon->panel_token = xstrdup(token);
}

const char *daemon_portal_url(const struct daemon *daemon)
{
    return daemon->portal ? portal_url(daemon->portal) : NULL;
}

const char *daemon_http_url(const struct daemon *daemon)
{
    return daemon->panel_url;
}

/* When the next load or cleaning ends, or NEVER if none is under way. */
static uint64_t next_due(struct chassis *chassis)
{
    const struct library *library = chassis_lock(chassis);
    uint64_t due = NEVER;
    for (unsigned drive = 0; drive < library->settings.count[ELEMENT_DRIVE]; drive++) {
        const struct drive_element *element = &library->drive_elements[drive];
        if (element->state == DRIVE_LOADING || element->state == DRIVE_CLEANING)
            due = MIN(due, element->busy_until);
    }
    chassis_unlock(chassis);
    return due;
}

bool do_settle(struct request *request)
{
    enum { LOOK_EVERY_MS = 200 }; /* a reset or a move may end a load early */
    const char *host = request_host(request);
    if (!host)
        return false;
    for (uint64_t due; (due = next_due(request->chassis)) != NEVER;)
        if (poll(&(struct pollfd){request->socket, POLLRDHUP, 0}, 1,
                 MIN(clock_timeout(due), LOOK_EVERY_MS)) > 0)
            return FAIL(request->error, "the library stopped before it had settled");
    target_settle(request->chassis->target, host);
    return true;
}

/* Ends a `vsmc run`. Linux closes a program's tapes before its parent sees it exit. So if the
 * library may stop with this run, the request waits for the host's tapes to finish closing. The run
 * prints the output as warnings, and fails if the request does. */
bool do_end_run(struct request *request)
{
    enum { LOOK_EVERY_MS = 10 };
    const struct link_services *services = &request->daemon->services;
    const char *host = request_host(request);
    if (!host || !services->st)
        return host != NULL;
    bool waits = request_option(request, "wait") && services->clients &&
                 clients_are_transient(services->clients);
    uint64_t deadline = clock_ms() + 1000 * (uint64_t)ST_CLOSE_SECONDS;
    while (waits && st_closing(services->st, host) >= 0 && clock_ms() < deadline &&
           poll(&(struct pollfd){request->socket, POLLRDHUP, 0}, 1, LOOK_EVERY_MS) == 0)
        continue;
    for (int lun; (lun = st_take_failed_close(services->st, host)) >= 0;)
        fprintf(
            request->out,
            "vsmc: a program ended without closing the tape at LUN %d, and the close then failed\n",
            lun);
    return devices_were_found(request);
}

bool do_stop(struct request *request)
{
    struct clients *clients = request->daemon->services.clients;
    if (clients)
        clients_ask_to_stop(clients);
    return clients || FAIL(request->error, "this library is part of another program");
}

bool do_panel(struct request *request)
{
    const struct daemon *daemon = request->daemon;
    if (!daemon->panel_url)
        return FAIL(request->error,
                    "this library has no panel; start it with `vsmc serve --http 8080`");
    fprintf(request->out, "{\"url\": \"%s#token=%s\"}\n", daemon->panel_url, daemon->panel_token);
    return true;
}
