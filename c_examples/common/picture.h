/* Writes a map as a colour PNG, with y upwards. The pixels are stored uncompressed, so no library is needed. */
#ifndef PICTURE_H
#define PICTURE_H

#include <math.h>
#include <stdint.h>

#include "whole_file.h"

/* Which values get the first and last colours. NaN is black. */
typedef struct {
    double lowest, highest;
    int logarithmic;
    int diverging; /* blue, white, red instead of dark to bright */
} picture_scale;

/* A logarithmic scale from the largest value down by at most `decades`. */
static inline picture_scale picture_log_scale(const double *map, size_t count, double decades) {
    picture_scale scale = {HUGE_VAL, 0, 1, 0};
    for (size_t i = 0; i < count; i++) {
        if (map[i] > scale.highest) scale.highest = map[i];
        if (map[i] > 0 && map[i] < scale.lowest) scale.lowest = map[i];
    }
    scale.lowest = fmax(scale.lowest, scale.highest * pow(10, -decades));
    return scale;
}

/* A linear scale from -limit to limit, for signed values. */
static inline picture_scale picture_signed_scale(double limit) {
    picture_scale scale = {-limit, limit, 0, 1};
    return scale;
}

/* Palette entry 0 is for NaN, and 1 to 255 span the scale. */
static inline unsigned picture_shade(double value, picture_scale scale) {
    if (isnan(value)) return 0;
    if (!(scale.lowest < scale.highest)) return value > 0 || scale.diverging ? 128 : 1;
    if (value <= scale.lowest) return 1;
    if (value >= scale.highest) return 255;
    double fraction = scale.logarithmic ? log(value / scale.lowest) / log(scale.highest / scale.lowest)
                                        : (value - scale.lowest) / (scale.highest - scale.lowest);
    return 1 + (unsigned)(254 * fraction + 0.5);
}

static inline unsigned picture_colour(unsigned shade, int channel, int diverging) {
    static const unsigned char anchors[2][7][3] = {
        {{2, 2, 10}, {28, 22, 84}, {94, 34, 128}, {172, 52, 112}, {232, 104, 62}, {250, 184, 70}, {255, 252, 214}},
        {{16, 48, 122},
         {48, 112, 190},
         {146, 190, 226},
         {244, 242, 238},
         {240, 168, 132},
         {204, 78, 58},
         {122, 14, 34}},
    };
    if (shade == 0) return 0;
    double place = (shade - 1) * 6 / 254.0;
    int below = shade == 255 ? 5 : (int)place;
    int from = anchors[diverging != 0][below][channel], to = anchors[diverging != 0][below + 1][channel];
    return (unsigned)(from + (to - from) * (place - below) + 0.5);
}

/* The stream, with the CRC-32 of the PNG chunk being written. */
typedef struct {
    FILE *stream;
    uint32_t crc;
} png_chunks;

static inline void png_byte(png_chunks *png, unsigned byte) {
    putc((int)(byte & 255), png->stream);
    png->crc ^= byte & 255;
    for (int bit = 0; bit < 8; bit++) png->crc = (png->crc >> 1) ^ (png->crc & 1 ? 0xedb88320u : 0);
}

static inline void png_bytes(png_chunks *png, const char *bytes, int count) {
    for (int i = 0; i < count; i++) png_byte(png, (unsigned char)bytes[i]);
}

static inline void png_word(png_chunks *png, uint32_t word) {
    for (int shift = 24; shift >= 0; shift -= 8) png_byte(png, word >> shift);
}

static inline void png_begin(png_chunks *png, const char *type, size_t length) {
    png_word(png, (uint32_t)length);
    png->crc = 0xffffffffu;
    png_bytes(png, type, 4);
}

static inline void png_end(png_chunks *png) { png_word(png, ~png->crc); }

/* The rows as a zlib stream of stored blocks, one block to a chunk. Each row starts with filter type 0. */
static inline void png_rows(png_chunks *png, const double *map, size_t nx, size_t ny, picture_scale scale) {
    uint32_t adler_low = 1, adler_high = 0;
    const size_t total = (nx + 1) * ny;
    for (size_t start = 0, end; start < total; start = end) {
        end = total - start > 65535 ? start + 65535 : total;
        const unsigned length = (unsigned)(end - start);
        png_begin(png, "IDAT", (start == 0 ? 2 : 0) + 5 + length + (end == total ? 4 : 0));
        if (start == 0) png_bytes(png, "\x78\x01", 2);
        const unsigned block_header[5] = {end == total, length, length >> 8, ~length, ~length >> 8};
        for (int i = 0; i < 5; i++) png_byte(png, block_header[i]);
        for (size_t i = start; i < end; i++) {
            const size_t row = ny - 1 - i / (nx + 1), column = i % (nx + 1);
            const unsigned byte = column == 0 ? 0 : picture_shade(map[row * nx + column - 1], scale);
            png_byte(png, byte);
            adler_low = (adler_low + byte) % 65521;
            adler_high = (adler_high + adler_low) % 65521;
        }
        if (end == total) png_word(png, adler_high << 16 | adler_low);
        png_end(png);
    }
}

/* `map` is [ny][nx]. Errors stay in the stream. */
static inline void picture_write(FILE *stream, const double *map, size_t nx, size_t ny, picture_scale scale) {
    png_chunks png = {stream, 0};
    png_bytes(&png, "\x89PNG\r\n\x1a\n", 8);

    png_begin(&png, "IHDR", 13);
    png_word(&png, (uint32_t)nx);
    png_word(&png, (uint32_t)ny);
    png_bytes(&png, "\x08\x03\0\0\0", 5); /* 8 bits a pixel, from a palette, not interlaced */
    png_end(&png);

    png_begin(&png, "PLTE", 3 * 256);
    for (unsigned i = 0; i < 3 * 256; i++) png_byte(&png, picture_colour(i / 3, (int)(i % 3), scale.diverging));
    png_end(&png);

    png_rows(&png, map, nx, ny, scale);
    png_begin(&png, "IEND", 0);
    png_end(&png);
}

/* Returns 0, or -1 with errno set. */
static inline int picture_save(const char *path, const double *map, size_t nx, size_t ny, picture_scale scale) {
    whole_file file;
    if (whole_file_open(&file, path) != 0) return -1;
    picture_write(file.stream, map, nx, ny, scale);
    return whole_file_commit(&file);
}

#endif
