"""The routes by which an operator's people get in."""

from django.urls import URLPattern

urlpatterns: list[URLPattern] = []
