/* Collects and prints a capture's notes: warnings, and what is absent or missing. */
#include "internal.h"

#include <stdarg.h>

void replies_note(struct captured_replies *replies, enum note_kind kind, const char *format, ...)
{
    char text[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < replies->note_count; i++)
        if (replies->notes[i].kind == kind && strcmp(replies->notes[i].text, text) == 0)
            return;
    replies->notes = xgrow(replies->notes, replies->note_count, sizeof *replies->notes);
    replies->notes[replies->note_count++] = (struct note){kind, xstrdup(text)};
}

bool replies_is_whole(const struct captured_replies *replies)
{
    for (size_t i = 0; i < replies->note_count; i++)
        if (replies->notes[i].kind == NOTE_MISSING)
            return false;
    return true;
}

void replies_report(const struct captured_replies *replies, FILE *out)
{
    for (size_t i = 0; i < replies->note_count; i++) {
        const struct note *note = &replies->notes[i];
        if (note->kind != NOTE_ABSENT)
            fprintf(out, "vsmc: %s: %s: %s\n", replies->name,
                    note->kind == NOTE_MISSING ? "missing" : "warning", note->text);
    }
}

void replies_write_comments(const struct captured_replies *replies, FILE *out)
{
    for (size_t i = 0; i < replies->note_count; i++) {
        const struct note *note = &replies->notes[i];
        if (note->kind == NOTE_MISSING)
            settings_write_comment(out, "Not captured from %s: %s.", replies->name, note->text);
        else if (note->kind == NOTE_ABSENT)
            settings_write_comment(out, "%s doesn't have %s.", replies->name, note->text);
    }
}
