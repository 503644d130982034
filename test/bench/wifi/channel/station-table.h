// What one node's Wi-Fi driver would know of its neighbours, in the words of `iw station dump`.
#pragma once

#include <ns3/mac48-address.h>
#include <ns3/simulator.h>

#include <cmath>
#include <map>
#include <optional>
#include <ostream>

class StationTable {
 public:
  void heard(ns3::Mac48Address from, double signalDbm) {
    Station& station = stations[from];
    const double weight = station.heardAt ? AVERAGE_WEIGHT : 1;
    station.averageDbm += weight * (signalDbm - station.averageDbm);
    station.lastDbm = signalDbm;
    station.heardAt = ns3::Simulator::Now();
    station.receivedFrames++;
  }

  void sent(ns3::Mac48Address to, double bitrateBps) {
    stations[to].sentFrames++;
    stations[to].bitrateBps = bitrateBps;
  }

  void retried(ns3::Mac48Address to) { stations[to].retries++; }
  void gaveUp(ns3::Mac48Address to) { stations[to].failures++; }

  void print(std::ostream& out) const {
    for (const auto& [address, station] : stations) {
      if (!station.heardAt) continue;
      const int64_t inactiveMs = (ns3::Simulator::Now() - *station.heardAt).GetMilliSeconds();
      if (inactiveMs > LISTED_FOR_MS) continue;
      out << "Station " << address << " (on wlan0)\n";
      out << "\tinactive time:\t" << inactiveMs << " ms\n";
      out << "\trx packets:\t" << station.receivedFrames << "\n";
      out << "\ttx packets:\t" << station.sentFrames << "\n";
      out << "\ttx retries:\t" << station.retries << "\n";
      out << "\ttx failed:\t" << station.failures << "\n";
      out << "\tsignal:  \t" << std::lround(station.lastDbm) << " dBm\n";
      out << "\tsignal avg:\t" << std::lround(station.averageDbm) << " dBm\n";
      out << "\ttx bitrate:\t" << station.bitrateBps / 1e6 << " MBit/s\n";
    }
  }

 private:
  // Linux gives each new frame this weight, and drops an ad hoc station after this much silence.
  static constexpr double AVERAGE_WEIGHT = 1.0 / 8;
  static constexpr int64_t LISTED_FOR_MS = 60'000;

  struct Station {
    std::optional<ns3::Time> heardAt;
    double lastDbm = 0;
    double averageDbm = 0;
    double bitrateBps = 6e6;
    long receivedFrames = 0;
    long sentFrames = 0;
    long retries = 0;
    long failures = 0;
  };

  // It has at most one entry for each node on the channel.
  std::map<ns3::Mac48Address, Station> stations;
};
