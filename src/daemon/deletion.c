/*
 * `vsmc cartridge delete`. The cartridges' folders are set aside, one commit removes the cartridges
 * from the inventory, and only then is any file destroyed. The library is locked only for the
 * checks and the commit.
 */
#include "internal.h"

#include "vsmc/tape.h"

static bool check_names(struct request *request)
{
    bool good = true;
    chassis_lock(request->chassis);
    for (size_t i = 0; good && i < request_word_count(request); i++) {
        const struct cartridge *cartridge = request_cartridge(request, request_word(request, i));
        good = cartridge && shelf_holds(request, cartridge, "; export it, or take it out, first");
    }
    chassis_unlock(request->chassis);
    return good;
}

/* Refuses to delete a cartridge that shares its folder with another through a link, as the other
 * would lose its data too. */
static bool check_folders(struct request *request)
{
    size_t count;
    AUTO_FREE struct tape_folder *list = tapes_by_folder(request->chassis->cartridges_fd, &count);
    const struct library *library = chassis_lock(request->chassis);
    const struct tape_folder *last = NULL;
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        if (!library_find(library, list[i].name))
            continue;
        if (last && memcmp(last->identity, list[i].identity, sizeof last->identity) == 0 &&
            (request_has_word(request, last->name) || request_has_word(request, list[i].name)))
            good = FAIL(request->error,
                        "nothing was deleted: a link gives %s and %s the same folder; remove it",
                        last->name, list[i].name);
        last = &list[i];
    }
    chassis_unlock(request->chassis);
    return good;
}

static bool forget(struct request *request)
{
    struct library *library = chassis_lock(request->chassis);
    for (size_t i = 0; i < request_word_count(request); i++) {
        struct cartridge *cartridge = library_find(library, request_word(request, i));
        if (cartridge) /* it is gone already if the request names it twice */
            library_delete(library, cartridge);
    }
    return request_conclude(request, true);
}

static void bring_back(struct request *request, size_t count)
{
    struct error cause;
    for (size_t i = 0; i < count; i++)
        if (!tape_bring_back(request->chassis->cartridges_fd, request_word(request, i), &cause))
            error_set(request->error, FAILED,
                      "nothing was deleted, but %.800s; the next start tries again", cause.text);
}

static bool withdraw(struct request *request)
{
    size_t aside = 0;
    if (!check_names(request) || !check_folders(request))
        return false;
    while (aside < request_word_count(request) && request_is_wanted(request) &&
           tape_set_aside(request->chassis->cartridges_fd, request_word(request, aside),
                          request->error))
        aside++;
    if (aside < request_word_count(request) || !shelf_sync(request))
        error_prefix(request->error, "nothing was deleted");
    else if (forget(request))
        return true;
    bring_back(request, aside);
    return false;
}

static bool purge(struct request *request)
{
    bool all = true;
    for (size_t i = 0; i < request_word_count(request); i++)
        all &=
            tape_purge(request->chassis->cartridges_fd, request_word(request, i), request->error);
    if (!all)
        error_prefix(
            request->error,
            "the cartridges are deleted, but some of their files are left until the next start");
    return all;
}

bool do_cartridge_delete(struct request *request)
{
    if (!aside_acquire(request))
        return false;
    bool withdrawn = shelf_enter(request, 0);
    if (withdrawn) {
        withdrawn = withdraw(request);
        shelf_leave(request);
    }
    bool deleted = withdrawn && purge(request);
    aside_release(request);
    return deleted;
}
