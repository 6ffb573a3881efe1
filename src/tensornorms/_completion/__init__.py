"""Completion and denoising by the nuclear norm: choose a penalty, fit, and prove a lower bound."""
