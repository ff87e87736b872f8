/*
 * Keeps a new cartridge from getting another's files.
 *
 * A deletion, and the copy of a disc, set a cartridge's folder aside under a temporary name. The
 * next start gives such a folder to the cartridge of that barcode, if there is one. So no cartridge
 * is created while another request works on its barcode, or while a deleted cartridge of that
 * barcode still has a folder set aside.
 */
#include "internal.h"

#include "vsmc/tape.h"

#include <errno.h>
#include <unistd.h>

static bool share_a_word(const struct request *a, const struct request *b)
{
    for (size_t i = 0; i < request_word_count(a); i++)
        if (request_has_word(b, request_word(a, i)))
            return true;
    return false;
}

static bool must_wait(const struct request *request, bool exclusive)
{
    const struct request *owner = request->daemon->aside_owner;
    return owner && owner != request && (exclusive || share_a_word(request, owner));
}

static bool lock_shelf(struct request *request, bool exclusive)
{
    enum { LOOK_EVERY_MS = 100 };
    struct daemon *daemon = request->daemon;
    pthread_mutex_lock(&daemon->shelf_lock);
    while (request_is_wanted(request)) {
        if (!must_wait(request, exclusive))
            return true;
        wait_until(&daemon->aside_released, &daemon->shelf_lock, clock_ms() + LOOK_EVERY_MS);
    }
    pthread_mutex_unlock(&daemon->shelf_lock);
    return false;
}

bool shelf_sync(struct request *request)
{
    const struct chassis *chassis = request->chassis;
    return chassis->sync == SYNC_NEVER || fsync(chassis->cartridges_fd) == 0 ||
           FAIL(request->error, "can't flush the " CARTRIDGES_FOLDER " folder: %s",
                strerror(errno));
}

/* Removes the folders that deleted cartridges have left under the request's new barcodes. It syncs
 * even if it found none, as a power cut could bring back a folder that an earlier deletion
 * removed. */
static bool remove_leftovers(struct request *request, size_t first)
{
    bool any_new = false;
    for (size_t i = first; i < request_word_count(request); i++) {
        const char *barcode = request_word(request, i);
        if (!barcode_check(barcode, request->error))
            return false;
        bool known = request_knows_cartridge(request, barcode);
        any_new |= !known;
        if (!known && !tape_purge(request->chassis->cartridges_fd, barcode, request->error)) {
            error_prefix(request->error, "a deleted cartridge's files are in the way");
            return false;
        }
    }
    if (!any_new || shelf_sync(request))
        return true;
    error_prefix(request->error, "nothing was changed");
    return false;
}

bool shelf_enter(struct request *request, size_t first)
{
    if (!lock_shelf(request, false))
        return false;
    if (request->daemon->aside_owner == request || remove_leftovers(request, first))
        return true;
    shelf_leave(request);
    return false;
}

void shelf_leave(struct request *request)
{
    pthread_mutex_unlock(&request->daemon->shelf_lock);
}

bool aside_acquire(struct request *request)
{
    if (!lock_shelf(request, true))
        return false;
    request->daemon->aside_owner = request;
    shelf_leave(request);
    return true;
}

void aside_release(struct request *request)
{
    pthread_mutex_lock(&request->daemon->shelf_lock);
    request->daemon->aside_owner = NULL;
    pthread_cond_broadcast(&request->daemon->aside_released);
    shelf_leave(request);
}
