/* The radio profile's search: valleys.py, bands.py and measure.py. */

#include "tree.h"

enum { NO_HIT = -1, MOST_BANDS = 16, BIN_NOISE = 1 << BIN_FRACTION, QUAD_NOISE = QUAD * BIN_NOISE };
enum { NO_BOTTOM = -1 };

typedef enum { NOTHING, BOTTOM, RISEN } Dip;

typedef struct {
    int64_t cells, quads, reach, signals, row_frames, shape_count, parts_at_dips;
    /* constants of radio.py */
    int64_t quiet_bin, strong_quad, mask_shift, long_bin_bits, long_gate_shift;
    int64_t height_shift, height_mantissa, dip_depth;
    int64_t found; /* how many records a call gave */
    const Shape *shapes;
} Path;

typedef struct {
    int64_t frame, low, high, centre, energy, noise, more;
} Record;

typedef struct {
    int32_t start, stop, more;
} Band;

typedef struct {
    int32_t fallen, extreme;
} PeakDetector;

INLINE int64_t sum(const int32_t *values, int32_t start, int32_t stop)
{
    int64_t total = 0;
    for (int32_t k = start; k < stop; k++)
        total += values[k];
    return total;
}

/* valleys.cuts, for one quad. */
INLINE int is_cut(const Path *p, const int32_t *bins, int32_t quad)
{
    const int32_t edge = QUAD * quad;
    int valley = 0, strong = 0;
    for (int32_t k = MAX(edge - 3, 0), quiet = 0; k < edge + 3; k++) {
        quiet = bins[k] < p->quiet_bin ? quiet + 1 : 0;
        valley |= quiet >= 3;
    }
    for (int32_t k = MAX(edge - 2 * QUAD, 0); valley && k <= edge; k += QUAD)
        strong |= (int64_t)bins[k] + bins[k + 1] + bins[k + 2] + bins[k + 3] >= p->strong_quad;
    return strong;
}

/* valleys.heights, for one quad. */
INLINE int32_t height(const Path *p, const int32_t *bins, int32_t quad)
{
    const int32_t edge = QUAD * quad;
    const int64_t pair = quad ? sum(bins, edge - QUAD, edge + QUAD) : sum(bins, 0, QUAD);
    return normalize(MAX(pair >> p->height_shift, 1), p->height_mantissa);
}

/* valleys.dips, for the next quad. */
INLINE Dip next_dip(const Path *p, PeakDetector *d, int32_t height, int cut)
{
    if (cut) {
        *d = (PeakDetector){0, height};
    } else if (d->fallen && height >= d->extreme + p->dip_depth) {
        *d = (PeakDetector){0, height};
        return RISEN;
    } else if (d->fallen ? height < d->extreme : height <= d->extreme - p->dip_depth) {
        *d = (PeakDetector){1, height};
        return BOTTOM;
    } else if (!d->fallen) {
        d->extreme = MAX(d->extreme, height);
    }
    return NOTHING;
}

/* The bands of a row with `block` cells in a quad; returns their number.
 * `work` has 6 (cells + 1) words, which start as zeros. */
INLINE int32_t bands(const Path *p, int32_t block, const int32_t *row, uint32_t *work, Band *found)
{
    const int32_t cells = p->cells;
    uint32_t *scratch = work + 2 * (cells + 1);
    int32_t *best = (int32_t *)(scratch + 2 * (cells + 1));
    const Shape *last = p->shapes + p->shape_count;
    if (!tree(cells, 1, block, p->shapes, last, row, work, scratch, best))
        return 0;
    int32_t count = 0, last_start = NO_HIT, reach = NO_HIT, bottom = NO_BOTTOM;
    PeakDetector detector = {0, 0};
    for (int32_t quad = 0; quad < p->quads; quad++) {
        const int cut = block > 1 && is_cut(p, row, quad);
        Dip dip = NOTHING;
        if (block > 1 && p->parts_at_dips)
            dip = next_dip(p, &detector, height(p, row, quad), cut);
        if (dip == BOTTOM)
            bottom = quad;
        if (cut)
            reach = NO_HIT;
        if (best[quad] == NONE)
            continue;
        int32_t width = (best[quad] >> 4 & 7) << (best[quad] >> 7 & 15);
        int32_t start = (quad * block + (best[quad] & 15) + 1 - width) / block;
        if (start <= last_start)
            continue;
        last_start = start;
        const int apart = start > reach, begins = apart || (dip == RISEN && bottom != NO_BOTTOM);
        if (begins && count < p->signals) {
            if (!apart)
                found[count - 1].stop = bottom;
            const int32_t taken = count ? found[count - 1].stop : 0;
            found[count++] = (Band){apart ? MAX(start, taken) : bottom, 0, 0};
            bottom = NO_BOTTOM;
        } else if (begins) {
            found[count - 1].more = 1;
        }
        found[count - 1].stop = quad + 1;
        reach = MAX(reach, quad + 1 + p->reach + (quad - start));
    }
    return count;
}

INLINE void occupied(const int32_t *bins, Band band, Record *record)
{
    const int64_t energy = record->energy, tail = (energy >> 8) + (energy >> 10);
    int64_t so_far = 0, low = QUAD * band.start, centre = low, high = low + 1;
    for (int32_t k = QUAD * band.start; k < QUAD * band.stop; k++) {
        so_far += bins[k] - BIN_NOISE;
        low += so_far < tail, centre += so_far < energy >> 1, high += so_far < energy - tail;
    }
    record->low = low, record->centre = centre, record->high = high;
}

VECTORISED int dyadscan_frame_records(Path *p, int64_t frames, const int32_t *restrict bins,
                                      const int32_t *noise, int32_t *restrict rest, Record *records)
{
    const int32_t quads = p->quads, most = (1 << p->long_bin_bits) - 1;
    uint32_t *work = calloc(6 * (p->cells + 1), sizeof *work);
    if (!work)
        return 0;
    p->found = 0;
    for (int64_t frame = 0; frame < frames; frame++, bins += p->cells, rest += quads) {
        for (int32_t quad = 0; quad < quads; quad++) {
            const int32_t *x = bins + QUAD * quad;
            rest[quad] = MIN(x[0], most) + MIN(x[1], most) + MIN(x[2], most) + MIN(x[3], most);
        }
        Band found[MOST_BANDS];
        for (const Band *b = found, *end = b + bands(p, QUAD, bins, work, found); b < end; b++) {
            int64_t noise_sum = QUAD_NOISE * (b->stop - b->start);
            int64_t energy = sum(bins, QUAD * b->start, QUAD * b->stop) - noise_sum;
            if (energy <= 0)
                continue;
            int32_t under = noise[frame * quads + (b->start + b->stop) / 2];
            records[p->found] = (Record){frame, 0, 0, 0, energy, under, b->more};
            occupied(bins, *b, records + p->found++);
            if (energy >= noise_sum << p->mask_shift)
                for (int32_t quad = MAX(b->start - 1, 0); quad < MIN(b->stop + 1, quads); quad++)
                    rest[quad] = QUAD_NOISE;
        }
    }
    free(work);
    return 1;
}

VECTORISED int dyadscan_long_records(Path *p, int64_t rows, const int32_t *means,
                                     const int32_t *middle, const int32_t *noise, Record *records)
{
    uint32_t *work = calloc(6 * (p->cells + 1), sizeof *work);
    if (!work)
        return 0;
    p->found = 0;
    for (int64_t row = 0, at = 0; row < rows; row++, at += p->quads) {
        Band found[MOST_BANDS];
        for (const Band *b = found, *end = b + bands(p, 1, means + at, work, found); b < end; b++) {
            int64_t noise_sum = p->row_frames * QUAD_NOISE * (b->stop - b->start);
            int64_t energy = sum(middle + at, b->start, b->stop) - noise_sum;
            int32_t low = QUAD * b->start, high = QUAD * b->stop;
            int32_t under = noise[at + (b->start + b->stop) / 2], centre = (low + high) / 2;
            if (energy > noise_sum >> p->long_gate_shift)
                records[p->found++] = (Record){row, low, high, centre, energy, under, b->more};
        }
    }
    free(work);
    return 1;
}
