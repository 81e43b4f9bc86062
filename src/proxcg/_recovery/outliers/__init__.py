"""Tell faults from signal. A measurement is innocent until it is shown to be a fault.

A fault is a sample whose error, when it is predicted from the others,
- lies beyond the tail that the other errors lead one to expect (`tails`),
- stands alone: the samples next to it do not carry it on (`neighbours`),
- and is not of a kind that the record shows again and again (`recurrence`).
"""
