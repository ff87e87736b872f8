/* Reads and writes lists of key=value pairs (RFC 7143 6.1). */
#include "internal.h"

#include <netinet/in.h>

#include <stdarg.h>
#include <strings.h>

void text_answer(struct answers *answers, const char *key, const char *format, ...)
{
    char value[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    char *end = answers->data + answers->size;
    if (!answers->overflowed &&
        text_format(end, sizeof answers->data - answers->size, "%s=%s", key, value))
        answers->size += strlen(end) + 1;
    else
        answers->overflowed = true;
}

bool text_collect(struct session *session)
{
    size_t size = segment_size(session->header);
    if (session->text_size + size > TEXT_MAX)
        return session_hang_up(session, "more than %d bytes of keys in one request", TEXT_MAX);
    session->text = xrealloc(session->text, session->text_size + size + 1, 1);
    memcpy(session->text + session->text_size, session->segment.data, size);
    session->text_size += size;
    session->text[session->text_size] = '\0';
    return true;
}

bool text_next(struct session *session, size_t *at, char **key, char **value)
{
    while (*at < session->text_size && !session->text[*at])
        ++*at;
    if (*at >= session->text_size) {
        session->text_size = 0;
        return false;
    }
    *key = session->text + *at;
    *at += strlen(*key) + 1;
    *value = strchr(*key, '=');
    if (*value)
        *(*value)++ = '\0';
    return true;
}

const char *text_list_find(const char *list, const char *item)
{
    for (const char *at = list; at; at = strchr(at, ',')) {
        at += at[0] == ',';
        if (text_starts(at, item) && strcspn(at, ",") == strlen(item))
            return at;
    }
    return NULL;
}

bool text_list_has(const char *list, const char *item)
{
    return text_list_find(list, item) != NULL;
}
