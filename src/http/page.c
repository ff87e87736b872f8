/* Serves the panel's files, which the build embeds from src/http/panel. No request reads the
 * disk. */
#include "internal.h"

static const struct embedded_file files[] = {
#include "panel.inc"
};

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    const char *ending = strrchr(name, '.');
    FOR_EACH (type, types)
        if (ending && strcmp(ending, (*type)[0]) == 0)
            return (*type)[1];
    return NULL;
}

enum MHD_Result http_serve_page(struct MHD_Connection *connection, const char *path)
{
    const char *name = strcmp(path, "/") == 0 ? "index.html" : path + (path[0] == '/');
    FOR_EACH (file, files)
        if (strcmp(file->name, name) == 0 && type_of(name))
            return http_reply(connection, MHD_HTTP_OK, type_of(name),
                              MHD_create_response_from_buffer(file->size, (char *)file->text,
                                                              MHD_RESPMEM_PERSISTENT));
    return http_refuse(connection, MHD_HTTP_NOT_FOUND, "there is no such page; the panel is at /");
}
