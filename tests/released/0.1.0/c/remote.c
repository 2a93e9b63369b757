// Opens a file on a server that takes the token "one" for the opening, and then only "two".

#include <string.h>

#include "gpu.h"

#define REFUSED(call, status, message) CHECK((call) == VOLPAGE_ERROR_##status && strstr(volpage_last_error(), message))

int main(void) {
    const char *url = getenv("RAMP_URL"), *bad[] = {"no colon"};
    const char *first[] = {"Authorization: one"}, *second[] = {"X-Other: 1", "Authorization: two"};
    VolpageHttpOptions options = {.size = sizeof options, .headers = bad, .header_count = 1, .tries = 2};
    VolpageSourceInfo info = {.size = sizeof info};
    VolpageSource *source;
    VolpagePager *pager;
    uint64_t volume;

    REFUSED(volpage_source_open_url(NULL, NULL, &source), ARGUMENT, "`url` is null");
    REFUSED(volpage_source_open_url("ramp.vpg", NULL, &source), ARGUMENT, "http://");
    REFUSED(volpage_source_open_url(url, NULL, &source), IO, "401");
    REFUSED(volpage_source_open_url(url, &options, &source), ARGUMENT, "`headers[0]`");
    options.headers = first;
    options.root_certificates = "none";
    REFUSED(volpage_source_open_url(url, &options, &source), ARGUMENT, "PEM");
    options.root_certificates = NULL;
    OK(volpage_source_open_url(url, &options, &source));
    OK(volpage_source_info(source, &info));
    CHECK(info.dims[0] == 150 && info.channels == 2);

    OK(volpage_source_set_headers(source, second, 2));
    OK(volpage_pager_create(NULL, &pager));
    OK(volpage_add_volume(pager, source, 0, 1, &volume));
    volpage_pager_destroy(pager);
    volpage_source_destroy(source);

    OK(volpage_source_open("ramp.vpg", &source));
    REFUSED(volpage_source_set_headers(source, first, 1), ARGUMENT, "on no server");
    volpage_source_destroy(source);
    return 0;
}
