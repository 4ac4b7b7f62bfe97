// Each line of input is sent to the sketch and followed by 100 ms. Then the angles are printed.
#include <iostream>

#include "servo_hand.ino"

int main() {
  now_ms = -350ul;  // The clock wraps round during every test.
  setup();
  for (std::string text; std::getline(std::cin, text);) {
    if (!text.empty()) Serial.waiting += text + "\n";
    for (int tick = 0; tick < 100; tick++, now_ms++) loop();
    for (const Servo &servo : servos) std::printf("%d ", servo.angle_deg);
    std::printf("\n");
  }
}
