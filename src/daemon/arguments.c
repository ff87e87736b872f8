/* What every handler of a request needs: its arguments, and the ways that it ends. */
#include "internal.h"

const struct library_settings *request_settings(const struct request *request)
{
    return &request->chassis->library->settings;
}

size_t request_word_count(const struct request *request)
{
    return json_array_size(request->words);
}

const char *request_word(const struct request *request, size_t index)
{
    const char *text = json_string_value(json_array_get(request->words, index));
    return text ? text : "";
}

bool request_word_is(const struct request *request, size_t index, const char *text)
{
    return strcmp(request_word(request, index), text) == 0;
}

bool request_has_word(const struct request *request, const char *text)
{
    for (size_t i = 0; i < request_word_count(request); i++)
        if (request_word_is(request, i, text))
            return true;
    return false;
}

const char *request_option(const struct request *request, const char *name)
{
    return json_string_value(json_object_get(request->options, name));
}

const char *request_host(struct request *request)
{
    const char *host = request_option(request, "as") ? request_option(request, "as") : "local";
    return host_name_check(host, request->error) ? host : NULL;
}

bool request_number(struct request *request, const char *text, const char *what, unsigned first,
                    unsigned count, unsigned *index)
{
    uint64_t number;
    if (!parse_number(text, first + count - 1, &number) || number < first)
        return FAIL_USAGE(request->error, "there is no %s %.40s: use %u to %u", what, text, first,
                          first + count - 1);
    *index = (unsigned)number - first;
    return true;
}

struct cartridge *request_cartridge(struct request *request, const char *barcode)
{
    if (!barcode_check(barcode, request->error))
        return NULL;
    struct cartridge *cartridge = library_find(request->chassis->library, barcode);
    if (!cartridge)
        error_set(request->error, FAILED,
                  "there is no cartridge %s; `vsmc cartridge list` shows them all", barcode);
    return cartridge;
}

bool request_is_wanted(struct request *request)
{
    return work_is_wanted(request->socket, request->error);
}

bool request_commit(struct request *request, bool good)
{
    if (good && request_is_wanted(request))
        return chassis_commit(request->chassis, request->error);
    library_undo(request->chassis->library);
    return false;
}

bool request_conclude(struct request *request, bool good)
{
    good = request_commit(request, good);
    chassis_unlock(request->chassis);
    return good;
}

void answer_emit(FILE *out, json_t *value)
{
    json_dumpf(value, out, JSON_ENCODE_ANY);
    json_decref(value);
}

bool request_allowed(struct request *request, struct verdict verdict, const char *doing)
{
    if (chassis_explain(request->chassis, &verdict, request->error))
        return true;
    error_prefix(request->error, "can't %s", doing);
    return false;
}

bool request_slot(struct request *request, const char *text, struct place *place)
{
    const unsigned *count = request_settings(request)->count;
    *place = (struct place){ELEMENT_SLOT, 0};
    if (!request_number(request, text, "slot", 1, count[ELEMENT_SLOT] + count[ELEMENT_MAILSLOT],
                        &place->index))
        return false;
    if (place->index >= count[ELEMENT_SLOT])
        *place = (struct place){ELEMENT_MAILSLOT, place->index - count[ELEMENT_SLOT]};
    return true;
}

bool daemon_handle(struct daemon *daemon, request_handler *handle,
                   const struct request_arguments *arguments, struct error *error)
{
    struct request request = {.daemon = daemon,
                              .chassis = &daemon->chassis,
                              .words = arguments->words,
                              .options = arguments->options,
                              .socket = arguments->socket,
                              .file = arguments->file,
                              .out = arguments->out,
                              .error = error};
    return request_is_wanted(&request) && handle(&request);
}

bool request_knows_cartridge(struct request *request, const char *barcode)
{
    bool known = library_find(chassis_lock(request->chassis), barcode) != NULL;
    chassis_unlock(request->chassis);
    return known;
}
