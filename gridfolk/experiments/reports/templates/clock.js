// The run's local time. plotly.js knows no time zones, so its axis counts UTC seconds, in which
// no hour is skipped or repeated, and this class supplies the labels.
class LocalClock {
  static DAY = 86400;
  static MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  static WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

  // Each setting is [when it begins, its offset in seconds, its name].
  constructor(settings) {
    this.settings = settings;
  }

  setting(time) {
    return this.settings.findLast(([start]) => start <= time) ?? this.settings[0];
  }

  day(time) {
    return Math.floor((time + this.setting(time)[1]) / LocalClock.DAY);
  }

  parts(time) {
    const [, offset, zone] = this.setting(time);
    const wall = new Date((time + offset) * 1000);
    return {
      zone,
      hour: wall.toISOString().slice(11, 16),
      weekday: LocalClock.WEEKDAYS[wall.getUTCDay()],
      dayOfMonth: wall.getUTCDate(),
      month: wall.getUTCMonth(),
      year: wall.getUTCFullYear(),
    };
  }

  date(time) {
    const { weekday, dayOfMonth, month, year } = this.parts(time);
    return `${weekday} ${dayOfMonth} ${LocalClock.MONTHS[month]} ${year}`;
  }

  // Names a moment, or the interval from `start` to `end`.
  describe(start, end = start) {
    const [from, to] = [this.parts(start), this.parts(end)];
    const since = from.zone === to.zone ? from.hour : `${from.hour} ${from.zone}`;
    const until = start === end ? "" : `${since} to `;
    return `${this.date(start)}, ${until}${to.hour} ${to.zone}`;
  }

  // The moments from `low` to `high` at which the wall clock shows a multiple of `step`.
  multiples(low, high, step) {
    return this.settings.flatMap(([start, offset], n) => {
      const end = Math.min(high, (this.settings[n + 1]?.[0] ?? Infinity) - 1);
      const first = Math.ceil((Math.max(low, start) + offset) / step) * step - offset;
      const length = Math.max(0, Math.floor((end - first) / step) + 1);
      return Array.from({ length }, (_, k) => first + k * step);
    });
  }

  ticks(low, high, most) {
    const least = (high - low) / most;
    const minutes = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].find((m) => m * 60 >= least);
    const ticks = minutes ? this.hourTicks(low, high, minutes * 60) : this.dayTicks(low, high, least);
    return { tickvals: ticks.map(([time]) => time), ticktext: ticks.map(([, text]) => text) };
  }

  hourTicks(low, high, step) {
    return this.multiples(low, high, step).map((time, n, times) => {
      const { hour, zone, dayOfMonth, month } = this.parts(time);
      const newDay = n === 0 || this.day(time) !== this.day(times[n - 1]);
      const changes = [times[n - 1], times[n + 1]].some(
        (other) => other !== undefined && this.setting(other) !== this.setting(time),
      );
      const below = [newDay && `${dayOfMonth} ${LocalClock.MONTHS[month]}`, changes && zone];
      return [time, `${hour}<br>${below.filter(Boolean).join(" ")}`];
    });
  }

  dayTicks(low, high, least) {
    const days = [1, 2, 3, 7, 14].find((d) => d * LocalClock.DAY >= least);
    const months = [1, 2, 3, 6, 12, 24, 60, 120, 600].find((m) => m * 31 * LocalClock.DAY >= least);
    const midnights = this.multiples(low, high, LocalClock.DAY);
    return midnights.flatMap((time) => {
      const { weekday, dayOfMonth, month, year } = this.parts(time);
      const name = LocalClock.MONTHS[month];
      if (days) {
        const due = (this.day(time) - this.day(midnights[0])) % days === 0;
        return due ? [[time, `${dayOfMonth} ${name}<br>${weekday}`]] : [];
      }
      const due = dayOfMonth === 1 && (12 * year + month) % months === 0;
      return due ? [[time, `${name}<br>${year}`]] : [];
    });
  }
}
