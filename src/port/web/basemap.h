/* What lies under the page's maps: Leaflet, and tiles from a file, from a server, or none. */
#ifndef LORATNC_PORT_WEB_BASEMAP_H
#define LORATNC_PORT_WEB_BASEMAP_H

#include "port/web/web.h"

/* A `parse` for tile_server. */
bool basemap_parse_server(const config_setting_t *setting, void *field, struct problem *problem);
bool basemap_check(const struct web_settings *settings, struct problem *problem);

/* `settings` must outlive it. It touches no file until a page asks. */
struct basemap *basemap_create(const struct web_settings *settings);
void basemap_destroy(struct basemap *basemap);
/* After the page has been served: lets it load the tiles, and nothing else from elsewhere. */
void basemap_allow_tiles(const struct basemap *basemap, struct http_request *request);

#endif
