"""Catch the falling coins by imagining the left or the right hand: python game.py

It needs pygame. The simulated subject plays; for a person, give Session a source and a subject.
"""

import random

import pygame

from rolandic.core import api

COINS, FALL_S, REST_S, WIDTH, HEIGHT = 20, 4.0, 1.5, 800, 600
PLACES = {"left": 0.2 * WIDTH, "right": 0.8 * WIDTH}

pygame.init()
screen, clock = pygame.display.set_mode((WIDTH, HEIGHT)), pygame.time.Clock()
font = pygame.font.Font(None, 48)
side, caught, dropped, basket_x, due_s = None, 0, 0, WIDTH / 2, 0.0

with api.Session("sim:skill=1") as session, session.start("free") as run:
    while run.running and dropped < COINS and not pygame.event.get(pygame.QUIT):
        frame, passed_s = run.latest(), clock.tick(60) / 1000
        if side and frame.time_s >= due_s:
            is_caught = abs(basket_x - PLACES[side]) < 90
            run.end_trial("caught" if is_caught else "dropped")
            side, caught, dropped, due_s = None, caught + is_caught, dropped + 1, due_s + REST_S
        elif not side and frame.time_s >= due_s and frame.probabilities:
            side, basket_x, due_s = random.choice(list(PLACES)), WIDTH / 2, frame.time_s + FALL_S
            run.begin_trial(side)
        elif side and frame.probabilities:
            push = frame.probabilities["right"] - frame.probabilities["left"]
            basket_x = min(max(basket_x + 300 * push * passed_s, PLACES["left"]), PLACES["right"])

        screen.fill("midnightblue")
        if side:
            coin_y = (HEIGHT - 70) * (1 - (due_s - frame.time_s) / FALL_S)
            pygame.draw.circle(screen, "gold", (PLACES[side], coin_y), 22)
        pygame.draw.rect(screen, "tomato", (basket_x - 80, HEIGHT - 60, 160, 36), border_radius=14)
        words = font.render(f"Imagine your {side} hand" if side else "Relax", True, "white")
        screen.blit(words, words.get_rect(center=(WIDTH / 2, 120)))
        screen.blit(font.render(f"{caught} of {dropped}", True, "gold"), (WIDTH / 2 - 50, 30))
        pygame.display.flip()

pygame.quit()
print(f"Caught {caught} of {dropped}. The decoder had {run.summary.hits} right.")
