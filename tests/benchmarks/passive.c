/* A rigid body with a magnet along x, and rods on their outer loop along y and z, flown from many starts at once.
 *
 * It shares no code or method with the plant: a rod's branch follows from the derivative of its field, and no
 * step is divided. */
#include <math.h>

#define STARTS 128
#define MU0 (4e-7 * M_PI)
#define EARTH_GM 3.986004418e14
#define EACH(statement) for (int j = 0; j < 7; j++) for (int n = 0; n < STARTS; n++) statement

typedef double States[7][STARTS]; /* the quaternion, scalar first, and the rate */
typedef struct { double x, y, z; } Vector;
typedef struct { double ix, iy, iz, magnet, coercivity, remanence, saturation, volume, spacing; } Craft;
typedef struct { Vector field, position; } Place; /* inertial, `spacing` seconds apart */

static inline double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static inline Vector plus(Vector a, double k, Vector b) { return (Vector){a.x + k * b.x, a.y + k * b.y, a.z + k * b.z}; }
static inline Vector cross(Vector a, Vector b) {
    return (Vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
static inline Vector in_body(double w, Vector axis, Vector v) {
    Vector once = cross(axis, v);
    return plus(plus(v, -2 * w, once), 2, cross(axis, once));
}

static void slope(Craft c, const Place *places, double t, States x, double (*restrict k)[STARTS]) {
    const Place *p = places + (long)(t / c.spacing);
    const Vector zero = {0, 0, 0}, change = plus(zero, 1 / c.spacing, plus(p[1].field, -1, p->field));
    const double since = t - (p - places) * c.spacing;
    const Vector field = plus(p->field, since, change);
    const Vector position = plus(p->position, since / c.spacing, plus(p[1].position, -1, p->position));
    const double tide = 3 * EARTH_GM / pow(dot(position, position), 2.5);
    const double steep = tan(M_PI / 2 * c.remanence / c.saturation) / c.coercivity;
    const double most = 2 / M_PI * c.saturation * c.volume / MU0;
    for (int n = 0; n < STARTS; n++) {
        Vector axis = {x[1][n], x[2][n], x[3][n]}, rate = {x[4][n], x[5][n], x[6][n]};
        Vector b = in_body(x[0][n], axis, field), r = in_body(x[0][n], axis, position);
        Vector rising = plus(in_body(x[0][n], axis, change), -1, cross(rate, b));
        Vector dipole = {c.magnet, most * atan(steep * (b.y / MU0 - copysign(c.coercivity, rising.y))),
                         most * atan(steep * (b.z / MU0 - copysign(c.coercivity, rising.z)))};
        Vector torque = plus(cross(dipole, b), tide, cross(r, (Vector){c.ix * r.x, c.iy * r.y, c.iz * r.z}));
        torque = plus(torque, -1, cross(rate, (Vector){c.ix * rate.x, c.iy * rate.y, c.iz * rate.z}));
        Vector turn = plus(cross(axis, rate), x[0][n], rate);
        k[0][n] = -dot(axis, rate) / 2, k[1][n] = turn.x / 2, k[2][n] = turn.y / 2, k[3][n] = turn.z / 2;
        k[4][n] = torque.x / c.ix, k[5][n] = torque.y / c.iy, k[6][n] = torque.z / c.iz;
    }
}

/* Takes `steps` steps of RK4 from the time t. */
void advance(const Craft *craft, const Place *places, States x, double t, double step, int steps) {
    static States y, a, b, c, d;
    for (; steps > 0; steps--, t += step) {
        slope(*craft, places, t, x, a);
        EACH(y[j][n] = x[j][n] + step / 2 * a[j][n]);
        slope(*craft, places, t + step / 2, y, b);
        EACH(y[j][n] = x[j][n] + step / 2 * b[j][n]);
        slope(*craft, places, t + step / 2, y, c);
        EACH(y[j][n] = x[j][n] + step * c[j][n]);
        slope(*craft, places, t + step, y, d);
        EACH(x[j][n] += step / 6 * (a[j][n] + 2 * (b[j][n] + c[j][n]) + d[j][n]));
    }
}
