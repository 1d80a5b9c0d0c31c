/** The form in which user names and e-mail addresses are compared: "Ada " and "ａｄａ" are "ada". */
export function canonicalLogin(login: string): string {
  return login.normalize('NFKC').trim().toLowerCase();
}
