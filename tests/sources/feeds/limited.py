"""Open-Meteo's free tier and Energy-Charts on one loopback server, each with its published limits."""

import threading
import time

from tests.sources.feeds.provider import DAY, Send, charts, weather

ZONES = ("AT", "BE", "CH", "CZ", "DE-LU", "DK1", "FR", "NL")


class Limited:
    """An answer for `Provider`. Tomorrow's prices never appear, so every zone is asked for at every step."""

    def __init__(self, clock):
        self._clock, self._lock = clock, threading.Lock()
        self._open = 0
        self.most_at_once = 0
        self.weather_s, self.prices_s, self.refused = [], [], []

    def __call__(self, request):
        return self._price(request) if request.path == "/price" else self._weather()

    def _within(self, times_s, seconds):
        return sum(self._clock() - time_s <= seconds for time_s in times_s)

    def _refuse(self, reason):
        self.refused.append(reason)
        return Send({"error": True, "reason": reason}, 429)

    def _price(self, request):
        with self._lock:
            if self._within(self.prices_s, 60) >= 2:
                return self._refuse("Too many requests")
            self.prices_s.append(self._clock())
        per_mwh = 100 + ZONES.index(request.query["bzn"])
        return charts(int(self._clock() // DAY - 1) * DAY, [per_mwh] * 48)

    def _weather(self):
        with self._lock:
            if self._open >= 5:
                return self._refuse("Too many concurrent requests")
            if self._within(self.weather_s, 60) >= 600:
                return self._refuse("Minutely API request limit exceeded. Please try again in one minute.")
            self._open += 1
            self.most_at_once = max(self.most_at_once, self._open)
            self.weather_s.append(self._clock())
        time.sleep(0.02)  # the server's work, so that calls overlap
        with self._lock:
            self._open -= 1
        return weather(int(self._clock() // 900) * 900, [5] * 289)
