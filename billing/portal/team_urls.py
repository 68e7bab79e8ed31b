"""The routes by which an operator's people get in."""

from django.urls import path

from billing.portal import accounts, team, two_step

urlpatterns = [
    path("join/<slug:secret>/", accounts.Join.as_view(), name="join"),
    path("forgot-password/", accounts.ForgotPassword.as_view(), name="forgot-password"),
    path("reset/<uidb64>/<token>/", accounts.ResetPassword.as_view(), name="reset-password"),
    path("code/", two_step.Code.as_view(), name="code"),
    path("two-step/", two_step.TwoStep.as_view(), name="two-step"),
    path("team/", team.Team.as_view(), name="team"),
    path("team/invite/", team.Invite.as_view(), name="invite"),
    path("team/invitations/<int:invitation>/withdraw/", team.Withdraw.as_view(), name="uninvite"),
    path("team/<int:member>/remove/", team.Remove.as_view(), name="remove-member"),
    path("team/tokens/", team.CreateToken.as_view(), name="create-token"),
    path("team/tokens/<int:token>/revoke/", team.RevokeToken.as_view(), name="revoke-token"),
]
