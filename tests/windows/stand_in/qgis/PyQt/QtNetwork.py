from unittest import mock

QNetworkProxy = mock.Mock()
