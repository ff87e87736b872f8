/* The requests that scripts use around their real work: `vsmc settle`, `stop` and `panel`. */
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
