/** A handler of a controller, as a method decorator gets it. */
export interface Route {
  prototype: object;
  method: string | symbol;
  handler: object;
}

export function decorateRoute({ prototype, method, handler }: Route, decorator: MethodDecorator): void {
  decorator(prototype, method, { value: handler });
}
