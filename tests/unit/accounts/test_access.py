from taxishare_accounts.service import ROUTERS


def test_only_an_operator_opens_the_books_and_others_only_their_own_part():
    roles = {x.path: x.openapi_extra["x-roles"] for router in ROUTERS for x in router.routes}
    guarded = [roles.pop(x) for x in [*roles] if x.startswith(("/v1/accounts/", "/office/views/"))]
    assert {role for each in guarded for role in each} == {"operator"}
    assert {path: own for path, own in roles.items() if own != ["anyone"]} == {
        "/office/receipts": ["rider"],
        "/office/taxi": ["driver"],
    }
