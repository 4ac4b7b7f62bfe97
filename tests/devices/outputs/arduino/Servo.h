// As much of an Arduino as the sketch uses, with a clock that the test turns.
#include <cstdio>
#include <string>

inline unsigned long now_ms = 0;
inline unsigned long millis() { return now_ms; }

struct Servo {
  int angle_deg = 90;
  void attach(int) {}
  void write(int degrees) { angle_deg = degrees; }
};

inline struct {
  std::string waiting;
  void begin(long) {}
  int available() { return waiting.size(); }
  int read() {
    char letter = waiting[0];
    waiting.erase(0, 1);
    return letter;
  }
  void println(const char *text) { std::printf("said %s\n", text); }
} Serial;
